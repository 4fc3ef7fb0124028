"""Forecast tomorrow's PM10 in Graz, and the chance that it passes the legal limit."""

import argparse
from pathlib import Path

import functs_bridge as fb

LIMIT = 50  # the EU's, for a day's mean, in micrograms per cubic metre


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=["r", "numpy"], default="r")
    engine = parser.parse_args().engine

    pm10 = fb.datasets.pm10()
    fit = fb.Model(transform="sqrt", engine=engine).fit(pm10)
    tomorrow = fit.forecast(h=1, level=[80, 95])

    table = tomorrow.to_frame()
    shown = table.iloc[::6].drop(columns=["curve", "point"])
    print(fit.summary())
    print("\nPM10 in Graz tomorrow, in micrograms per cubic metre:")
    print(shown.to_string(index=False, float_format="{:.1f}".format))

    folder = Path("output")
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "pm10_forecast.csv", index=False)
    figure = tomorrow.plot()
    figure.axes[0].set_ylabel("PM10 (µg/m³)")
    figure.savefig(folder / "pm10_forecast.png")
    print(f"\nWrote {folder / 'pm10_forecast.csv'} and {folder / 'pm10_forecast.png'}")

    day = fit.simulate(seed=1).summarize("mean", level=90, above=LIMIT).iloc[0]
    print(
        f"\nTomorrow's mean will be about {day['median']:.0f}, and with 90% "
        f"probability between {day['lo-90']:.0f} and {day['hi-90']:.0f}."
    )
    print(f"The chance that it passes the limit of {LIMIT} is {day['p-above']:.0%}.")


if __name__ == "__main__":
    main()
