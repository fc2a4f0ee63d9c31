// The report, and what can be handed on.

import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { type Job, useJob } from "../job";
import type { Runner } from "../runner";
import type { Results as Fit, Version } from "../worker/jobs";
import { Progress, Refusal } from "./fields";

interface Props {
  runner: Runner;
  version: Version;
  fit: Job<Fit>;
}

/** For each, the library's format and the end of its file's name. */
const DOWNLOADS = {
  Report: ["html", "report.html"],
  Workbook: ["xlsx", "tables.xlsx"],
  Plots: [".svg", "plots.zip"],
  Record: ["json", "record.json"],
  CSV: [".csv", "tables.zip"],
  LaTeX: ["tex", "tables.tex"],
} as const;

export function Results({ runner, version, fit }: Props): JSX.Element {
  const { value, failure } = fit.outcome ?? {};
  const report = useMemo(() => value && new DOMParser().parseFromString(value.report, "text/html").documentElement, [value]);
  const isLacking = fit.status !== "running" && value === undefined;

  const { file, settings, tables } = version.input;
  const files = [file, ...Object.entries(tables).map(([setting, bytes]) => ({ name: settings[setting]?.[0] ?? setting, bytes }))];

  // A click may be what ends an edit, so a download waits for the fit. Each is a job of its own.
  const [asked, setAsked] = useState<keyof typeof DOWNLOADS>();
  const [format, ending] = asked && fit.status === "done" && !isLacking ? DOWNLOADS[asked] : [];
  const request = useMemo(() => ({ ...version }), [version, asked]);
  const download = useJob(runner, "render", format && [request, format]);
  useLayoutEffect(() => {
    const bytes = download.status === "done" ? download.outcome?.value : undefined;
    if (bytes && ending) offer(bytes, `${file.name.replace(/\.\w+$/, "")}-${ending}`);
    if (bytes || isLacking || download.status === "cancelled") setAsked(undefined);
  });

  return (
    <section id="results" class="pane" aria-labelledby="results-heading" aria-busy={fit.status === "running"}>
      <div class="bar">
        <h2 id="results-heading">Results</h2>
        <div class="buttons" role="group" aria-label="Download">
          <span class="note">Download</span>
          {(Object.keys(DOWNLOADS) as (keyof typeof DOWNLOADS)[]).map((kind) => (
            <button key={kind} disabled={isLacking} onClick={() => setAsked(kind)}>
              {kind}
            </button>
          ))}
        </div>
        <Progress job={fit} doing="The analysis" />
        <Progress job={download} doing="The download" />
      </div>
      {download.status === "done" && download.outcome?.failure && <Refusal failure={download.outcome.failure} />}
      <div class="outcome">
        {failure && <Refusal failure={failure} />}
        {report && (
          <>
            <p class="note">
              The command that does the same, in a folder with
              {files.map(({ name, bytes }) => (
                <button key={name} class="link" title="Download it" onClick={() => offer(bytes.slice(), name)}>
                  {name}
                </button>
              ))}
            </p>
            <pre id="command">{[...report.querySelectorAll("pre")].findLast((pre) => pre.textContent.startsWith("mvrem "))?.textContent}</pre>
            <Report report={report} />
          </>
        )}
      </div>
    </section>
  );
}

/** The library's own page, which has no script and escapes all text. A shadow root keeps its style apart. */
function Report({ report }: { report: HTMLElement }): JSX.Element {
  const host = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const root = host.current?.shadowRoot ?? host.current?.attachShadow({ mode: "open" });
    const wasOpen = root?.querySelector("details")?.open ?? false;
    for (const element of report.querySelectorAll("meta, link, title")) element.remove();
    report.querySelector("details")?.toggleAttribute("open", wasOpen);
    report.querySelector("body")?.style.setProperty("margin-top", "1rem");
    report.onclick = (event) => {
      const link = (event.target as Element).closest("a");
      if (link) root?.getElementById(link.hash.slice(1))?.scrollIntoView();
      return !link;
    };
    root?.replaceChildren(report);
  }, [report]);
  return <div id="report" ref={host} />;
}

function offer(bytes: Uint8Array<ArrayBuffer>, name: string): void {
  const href = URL.createObjectURL(new Blob([bytes]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
