// The controls for stress scenarios.

import { group, keeping, list, number, text } from "./controls.js";

const stress = () =>
  keeping(
    group(
      {
        name: text("Scenario", { wide: true }),
        crash: number("Crash", "%", { usual: 0 }),
        jump_intensity_factor: number("Jump intensity", "times", { usual: 1 }),
      },
      {
        "Other shocks": {
          volatility_shift: number("Volatility shift", "% a year", { usual: 0 }),
          jump_size_factor: number("Jump size", "times", { usual: 1 }),
          rate_shift: number("Rate shift", "% a year", { usual: 0 }),
          lapse_factor: number("Lapses", "times", { usual: 1 }),
          lapse_shift: number("Lapse shift", "% a year", { usual: 0 }),
          mortality_factor: number("Mortality", "times", { usual: 1 }),
          mortality_shift: number("Mortality shift", "% a year", { usual: 0 }),
        },
      },
    ),
  );

export const stresses = () => list("scenario", stress, { name: "Crash of 20%", crash: 0.2 }, { most: 20 });
