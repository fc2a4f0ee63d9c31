// Inputs to start from. All but the hypertension trials are made up.

import alloy from "../../../examples/alloy.csv";
import alloyTerms from "../../../examples/alloy_terms.csv";
import calibrant from "../../../examples/calibrant.csv";
import calibrantSources from "../../../examples/calibrant_sources.csv";
import comparison from "../../../examples/comparison.csv";
import consistent from "../../../examples/consistent.csv";
import drift from "../../../examples/drift.csv";
import fewReplicates from "../../../examples/few_replicates.csv";
import hypertension from "../../../examples/hypertension.csv";
import link from "../../../examples/link.csv";
import outliers from "../../../examples/outliers.csv";
import proficiency from "../../../examples/proficiency.csv";
import reflection from "../../../examples/reflection.csv";
import spectrum from "../../../examples/spectrum.csv";
import { type Input, type Settings, fileOfText, withTable } from "./input";

function example(name: string, text: string, settings: Settings = {}): Input {
  return { file: fileOfText(`${name}.csv`, text), settings, tables: {} };
}

const YES = ["true"];

export const EXAMPLES: Record<string, Input> = {
  "Copper and zinc in ten laboratories": example("comparison", comparison),
  "Results that agree": example("consistent", consistent, { estimator: ["common-effect"] }),
  "Few degrees of freedom": example("few_replicates", fewReplicates),
  "Two outliers": example("outliers", outliers, { effects: ["student"] }),
  "A standard that drifted": example("drift", drift, { covariate: ["date"], repeats: ["same-laboratory"] }),
  "A shared calibrant": withTable(example("calibrant", calibrant), "between", fileOfText("calibrant_sources.csv", calibrantSources)),
  "A spectrum": example("spectrum", spectrum, { separately: YES }),
  "Magnitude and phase": example("reflection", reflection, {
    by: ["frequency"],
    derive: ["magnitude=hypot(Re, Im)", "phase=atan2(Im, Re)*180/pi"],
  }),
  "A linked regional comparison": example("link", link, { "reference-value": ["KC=12.35(0.08)"], estimator: ["common-effect"] }),
  "A proficiency test": example("proficiency", proficiency, { estimator: ["algorithm-a"], "sigma-pt": ["robust"] }),
  "A reference material": withTable(
    example("alloy", alloy, { repeats: ["replicates"], "pool-repeatability": YES, separately: YES, expand: ["2"] }),
    "uncertainty-table",
    fileOfText("alloy_terms.csv", alloyTerms),
  ),
  "Ten trials of a treatment for hypertension": example("hypertension", hypertension),
};
