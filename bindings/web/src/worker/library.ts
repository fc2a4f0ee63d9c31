// The C interface of the library, as WebAssembly exports it.

/** Text and bytes are copied into the library's memory, and `room` is a buffer of so many bytes for it to fill. */
type Argument = number | string | Uint8Array | { room: number };

const PAGE_BYTES = 1 << 16;
/** For a pointer, a length or an int32_t. */
const WORD = { room: 4 };

/** A module that exports the `(f64, i32) -> i32` which it imports, as a table of functions takes no plain JavaScript. */
const CALLBACK = "0061736d01000000" + "01070160027c7f017f" + "020701016501660000" + "07050101660000";

export class Refusal extends Error {
  constructor(
    message: string,
    readonly warnings: string[],
  ) {
    super(message);
  }
}

/** The crate for workbooks imports a source of random bytes, for an encryption that the library never asks of it. */
export function instantiate(module: WebAssembly.Module): Promise<WebAssembly.Instance> {
  const imports: WebAssembly.Imports = {};
  for (const { module: from, name } of WebAssembly.Module.imports(module)) {
    (imports[from] ??= {})[name] = () => {
      throw new Error(`the library called ${name}`);
    };
  }
  return WebAssembly.instantiate(module, imports);
}

export class Library {
  private readonly exports: WebAssembly.Exports;
  private readonly memory: WebAssembly.Memory;
  private readonly error: number;
  /** Pages that the library's allocator does not know of, for the arguments of one call. */
  private scratch = { start: 0, size: 0 };
  /** A mvrem_progress_fn that calls `onProgress`. */
  readonly progress: number;

  constructor(instance: WebAssembly.Instance, onProgress: (done: number) => void) {
    this.exports = instance.exports;
    this.memory = instance.exports.memory as WebAssembly.Memory;
    this.error = this.plain("error_new");
    const code = Uint8Array.from(CALLBACK.match(/../g) ?? [], (byte) => parseInt(byte, 16));
    const callback = new WebAssembly.Instance(new WebAssembly.Module(code), { e: { f: onProgress } });
    this.progress = (instance.exports.__indirect_function_table as WebAssembly.Table).grow(1, callback.exports.f);
  }

  /** Calls a function that takes no error object. */
  plain(name: string, ...numbers: number[]): number {
    return (this.exports[`mvrem_${name}`] as (...numbers: number[]) => number)(...numbers) >>> 0;
  }

  /** Calls a function that returns a status. The first buffer that it filled is valid until the next call. */
  call(name: string, ...args: Argument[]): Uint8Array {
    const blocks = args.map((arg) => (typeof arg === "string" ? new TextEncoder().encode(arg + "\0") : arg));
    const sizes = blocks.map((block) => (typeof block === "number" ? 0 : "room" in block ? block.room : block.length));
    const aligned = (size: number) => 8 * Math.ceil(size / 8);
    let next = this.reserve(sizes.reduce((sum, size) => sum + aligned(size), 0));
    const filled: [number, number][] = [];
    const numbers = blocks.map((block, index) => {
      if (typeof block === "number") return block;
      const start = next;
      if ("room" in block) filled.push([start, block.room]);
      else new Uint8Array(this.memory.buffer).set(block, start);
      next += aligned(sizes[index] ?? 0);
      return start;
    });
    if (this.plain(name, ...numbers, this.error) !== 0) throw this.refusal();
    return new Uint8Array(this.memory.buffer, ...(filled[0] ?? [0, 0]));
  }

  /** Calls one whose last argument receives a handle, a length or a flag. */
  word(name: string, ...args: Argument[]): number {
    const { buffer, byteOffset } = this.call(name, ...args, WORD);
    return new DataView(buffer).getUint32(byteOffset, true);
  }

  /** Calls one that ends in `out`, `out_len` and `needed`. */
  bytes(name: string, ...args: Argument[]): Uint8Array<ArrayBuffer> {
    const room = this.word(name, ...args, 0, 0);
    return this.call(name, ...args, { room }, room, 0).slice(0, -1);
  }

  text(name: string, ...args: Argument[]): string {
    return new TextDecoder().decode(this.bytes(name, ...args));
  }

  /** Makes a handle, and frees it after `work`. */
  using<T>(kind: string, handle: number, work: (handle: number) => T): T {
    try {
      return work(handle);
    } finally {
      this.plain(`${kind}_free`, handle);
    }
  }

  version(): string {
    return this.string(this.plain("version"));
  }

  private reserve(size: number): number {
    if (size > this.scratch.size) {
      const pages = Math.ceil(Math.max(size, 2 * this.scratch.size) / PAGE_BYTES);
      this.scratch = { start: this.memory.grow(pages) * PAGE_BYTES, size: pages * PAGE_BYTES };
    }
    return this.scratch.start;
  }

  private string(pointer: number): string {
    const rest = new Uint8Array(this.memory.buffer, pointer);
    return new TextDecoder().decode(rest.subarray(0, rest.indexOf(0)));
  }

  private refusal(): Refusal {
    const message = this.string(this.plain("error_message", this.error));
    const warnings = this.using("warnings", this.word("error_warnings", this.error), (list) =>
      Array.from({ length: this.word("warnings_count", list) }, (_, index) => this.text("warnings_message", list, index)),
    );
    return new Refusal(message, warnings);
  }
}
