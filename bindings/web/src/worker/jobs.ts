// What the page asks of a worker.

import { zipSync } from "fflate";
import type { Input, NamedFile } from "../input";
import { Analysis, withSettings } from "./analysis";
import type { Library } from "./library";
import { type Place, type Sheet, sheet } from "./sheet";

/** An entry of the library's catalogue. */
export interface Setting {
  name: string;
  topic: string;
  kind: string;
  list: boolean;
  repeatable: boolean;
  default: string | null;
  choices: string[];
  value_name: string;
  help: string;
}

/** The Decision Tree's tests of an outcome, and where they lead. */
export interface Advice {
  outcome: string;
  failed: string[];
  procedure: string;
  flags: string;
}

export interface Results {
  report: string;
  advice: Advice[];
}

/** An input, and a number that changes with it. */
export interface Version {
  id: number;
  input: Input;
}

const decode = (bytes: Uint8Array) => new TextDecoder().decode(bytes);

export class Jobs {
  /** It is kept for the downloads. */
  private last: { id: number; analysis: Analysis } | undefined;

  constructor(private readonly library: Library) {}

  catalogue(): { version: string; settings: Setting[] } {
    return { version: this.library.version(), settings: JSON.parse(this.library.text("settings_list")) as Setting[] };
  }

  read(input: Input, wanted?: Place): Sheet {
    const analysis = new Analysis(this.library, { ...input, settings: { ...input.settings, "read-only": ["true"] } });
    try {
      const read = sheet(analysis, wanted);
      // The page knows what it excludes itself, and must not wait for the next reading to show that taken back.
      for (const study of read.studies) if (input.settings.exclude?.includes(study.text)) study.role = "";
      return read;
    } finally {
      analysis.free();
    }
  }

  analyse(version: Version): Results {
    const analysis = this.analysis(version);
    return { report: decode(analysis.render("html")), advice: advice(analysis) };
  }

  /** One format, or for an ending such as ".svg" a zip of all that have it. */
  render(version: Version, format: string): Uint8Array<ArrayBuffer> {
    const analysis = this.analysis(version);
    if (!format.startsWith(".")) return analysis.render(format);
    const names = decode(analysis.render("list")).split("\n").filter((name) => name.endsWith(format));
    return zipSync(Object.fromEntries(names.map((name) => [name, analysis.render(name)]))).slice();
  }

  verify({ bytes }: NamedFile): { passed: boolean; text: string } {
    const { library } = this;
    const handle = withSettings(library, (settings) => library.word("verify", bytes, bytes.length, settings));
    return library.using("audit", handle, (audit) => ({
      passed: library.word("audit_passed", audit) === 1,
      text: library.text("audit_render", audit, "text"),
    }));
  }

  private analysis({ id, input }: Version): Analysis {
    if (this.last?.id !== id) {
      this.last?.analysis.free();
      this.last = undefined;
      this.last = { id, analysis: new Analysis(this.library, input) };
    }
    return this.last.analysis;
  }
}

function advice(analysis: Analysis): Advice[] {
  if (!analysis.has("checks")) return [];
  return analysis.texts("checks", "outcome").map((outcome, row) => {
    const text = (column: string) => analysis.text("checks", column, row);
    const failed = ["homogeneous", "symmetric", "normal"].filter((test) => text(test) === "no");
    return { outcome, failed, procedure: text("procedure"), flags: text("flags") };
  });
}
