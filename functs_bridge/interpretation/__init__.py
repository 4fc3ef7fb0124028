"""Why a fit forecasts what it does, and what it has learnt."""
