import { render } from "preact";
import { Runner, compiled } from "./runner";
import { load } from "./store";
import { App } from "./view/app";

async function start(): Promise<void> {
  await compiled;
  const runners = { reader: new Runner(), fitter: new Runner(), auditor: new Runner() };
  const [catalogue, saved] = await Promise.all([runners.fitter.run("catalogue", []), load().catch(() => undefined)]);
  if (catalogue.failure) throw new Error(catalogue.failure.message);
  render(<App {...catalogue.value} runners={runners} saved={saved} />, document.body);
}

start().catch((error: unknown) => {
  document.body.textContent = `This page needs a browser of 2023 or later, with WebAssembly switched on. (${String(error)})`;
});
