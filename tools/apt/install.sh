#!/bin/sh
# Installs Debian packages in an image, and leaves none of apt's downloads in its layer.
set -eu
export DEBIAN_FRONTEND=noninteractive
apt-get update
apt-get install --yes --no-install-recommends "$@"
apt-get clean
rm -rf /var/lib/apt/lists/*
