#!/bin/sh
# Installs Debian packages in an image, and leaves none of apt's downloads in its layer.
set -eu
export DEBIAN_FRONTEND=noninteractive
apt-get update
# A layer is kept only once it is whole, so dpkg need not wait for the disk.
apt-get install --yes --no-install-recommends -o Dpkg::Options::=--force-unsafe-io "$@"
apt-get clean
rm -rf /var/lib/apt/lists/*
