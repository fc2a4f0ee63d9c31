// A worker does one job at a time. To cancel it, the page ends the worker.

import { Jobs } from "./jobs";
import { Library, Refusal, instantiate } from "./library";

export interface Request {
  module: WebAssembly.Module;
  job: keyof Jobs;
  args: unknown[];
}

export interface Failure {
  message: string;
  warnings: string[];
}

export type Reply = { done: number } | { value: unknown } | { failure: Failure };

const MILLISECONDS_BETWEEN_REPORTS = 100;
const STOPPED =
  "The analysis stopped, most likely because it needs more memory than the browser gives a page. " +
  "Ask for fewer draws or results, or use the command mvrem.";

const reply = (message: Reply) => postMessage(message);
let jobs: Jobs | undefined;
let reported = 0;

function onProgress(done: number): void {
  if (performance.now() - reported < MILLISECONDS_BETWEEN_REPORTS) return;
  reported = performance.now();
  reply({ done });
}

async function answer({ module, job, args }: Request): Promise<Reply> {
  try {
    jobs ??= new Jobs(new Library(await instantiate(module), onProgress));
    reported = performance.now();
    return { value: (jobs[job] as (...args: unknown[]) => unknown).apply(jobs, args) };
  } catch (error) {
    if (error instanceof Refusal) return { failure: { message: error.message, warnings: error.warnings } };
    // After a trap nothing in the instance can be trusted.
    jobs = undefined;
    return { failure: { message: `${STOPPED} (${String(error)})`, warnings: [] } };
  }
}

onmessage = (event: MessageEvent<Request>) => void answer(event.data).then(reply);
