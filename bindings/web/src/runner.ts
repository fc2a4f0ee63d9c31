// Runs the library's jobs off the page's thread.

import library from "built/library.gz";
import script from "built/worker.txt";
import type { Jobs } from "./worker/jobs";
import type { Failure, Reply, Request } from "./worker/main";

export type Outcome<T> = { value: T; failure?: undefined } | { value?: undefined; failure: Failure };

async function compile(): Promise<WebAssembly.Module> {
  const text = atob(library);
  const packed = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return WebAssembly.compile(await new Response(stream).arrayBuffer());
}

export const compiled = compile();
const address = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));

/** One worker. A new job ends the one before it, whose promise is then never settled. */
export class Runner {
  private worker = new Worker(address);
  private isBusy = false;

  run<Job extends keyof Jobs>(
    job: Job,
    args: Parameters<Jobs[Job]>,
    onProgress?: (done: number) => void,
  ): Promise<Outcome<ReturnType<Jobs[Job]>>> {
    this.cancel();
    this.isBusy = true;
    const { worker } = this;
    return new Promise((resolve) => {
      const end = (outcome: Outcome<unknown>) => {
        this.isBusy = false;
        resolve(outcome as Outcome<ReturnType<Jobs[Job]>>);
      };
      worker.onmessage = ({ data }: MessageEvent<Reply>) => ("done" in data ? onProgress?.(data.done) : end(data));
      worker.onerror = () => end({ failure: { message: "The browser stopped the analysis. Reload the page.", warnings: [] } });
      void compiled.then((module) => worker.postMessage({ module, job, args } satisfies Request));
    });
  }

  cancel(): void {
    if (!this.isBusy) return;
    this.worker.onmessage = this.worker.onerror = null;
    this.worker.terminate();
    this.worker = new Worker(address);
    this.isBusy = false;
  }
}
