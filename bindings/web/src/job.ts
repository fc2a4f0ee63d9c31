// A job that is done again whenever its arguments change.

import { useLayoutEffect, useState } from "preact/hooks";
import type { Outcome, Runner } from "./runner";
import type { Jobs } from "./worker/jobs";

export interface Job<T> {
  /** While it is running, that of the arguments before. */
  outcome: Outcome<T> | undefined;
  status: "running" | "cancelled" | "done";
  /** The share that is done, once the library has told one. */
  done: number | undefined;
  cancel: () => void;
  retry: () => void;
}

/** Nothing is done while `args` is undefined. */
export function useJob<Name extends keyof Jobs>(
  runner: Runner,
  name: Name,
  args: Parameters<Jobs[Name]> | undefined,
): Job<ReturnType<Jobs[Name]>> {
  type State = { of: unknown[]; outcome?: Outcome<ReturnType<Jobs[Name]>>; done?: number; status: Job<unknown>["status"] };
  const [attempt, setAttempt] = useState(0);
  const [state, setState] = useState<State>({ of: [], status: "running" });
  const of = [attempt, args?.[0], args?.[1]];

  useLayoutEffect(() => {
    if (!args) return;
    const onProgress = (done: number) => setState(({ outcome }) => ({ of, outcome, done, status: "running" }));
    void runner.run(name, args, onProgress).then((outcome) => setState({ of, outcome, status: "done" }));
    return () => runner.cancel();
  }, of);

  const isCurrent = of.every((arg, index) => arg === state.of[index]);
  return {
    outcome: args && state.outcome,
    status: !args ? "done" : isCurrent ? state.status : "running",
    done: isCurrent ? state.done : undefined,
    cancel: () => {
      runner.cancel();
      setState({ of, status: "cancelled" });
    },
    retry: () => setAttempt(attempt + 1),
  };
}
