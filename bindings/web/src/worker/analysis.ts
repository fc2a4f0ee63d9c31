// An analysis of the user's input, and its tables.

import type { Input } from "../input";
import type { Library } from "./library";

/** Settings that report their progress, for the time of `work`. */
export function withSettings<T>(library: Library, work: (settings: number) => T): T {
  return library.using("settings", library.word("settings_new"), (settings) => {
    library.call("settings_set_progress", settings, library.progress, 0);
    return work(settings);
  });
}

export class Analysis {
  private readonly handle: number;

  constructor(
    private readonly library: Library,
    { file, settings, tables }: Input,
  ) {
    this.handle = withSettings(library, (handle) => {
      for (const [name, values] of Object.entries({ ...settings, "input-name": [file.name] })) {
        for (const value of values) library.call("settings_set", handle, name, value);
      }
      for (const [name, bytes] of Object.entries(tables)) library.call("settings_set_table", handle, name, bytes, bytes.length);
      return library.word("analysis_from_table", file.bytes, file.bytes.length, handle);
    });
  }

  has(table: string): boolean {
    return this.texts("columns", "table").includes(table);
  }

  numbers(table: string, column: string): Float64Array {
    const rows = this.library.word("analysis_rows", this.handle, table);
    const bytes = this.library.call("analysis_numbers", this.handle, table, column, { room: 8 * rows }, rows);
    return new Float64Array(bytes.slice().buffer);
  }

  text(table: string, column: string, row: number): string {
    return this.library.text("analysis_text", this.handle, table, column, row);
  }

  texts(table: string, column: string): string[] {
    const rows = this.library.word("analysis_rows", this.handle, table);
    return Array.from({ length: rows }, (_, row) => this.text(table, column, row));
  }

  render(format: string): Uint8Array<ArrayBuffer> {
    return this.library.bytes("analysis_render", this.handle, format);
  }

  free(): void {
    this.library.plain("analysis_free", this.handle);
  }
}
