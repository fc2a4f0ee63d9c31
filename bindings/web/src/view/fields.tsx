// Small parts that several views share.

import type { ComponentProps, JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Job } from "../job";
import type { Failure } from "../worker/main";

type FieldProps = Pick<ComponentProps<"input">, "id" | "aria-label" | "aria-describedby" | "aria-invalid" | "placeholder" | "readOnly" | "tabIndex"> & {
  value: string;
  onCommit: (text: string) => void;
  hasLines?: boolean;
};

/** Text that counts when the field is left or Enter is pressed, so that half a number is never analysed. */
export function Field({ value, onCommit, hasLines, ...rest }: FieldProps): JSX.Element {
  const [draft, setDraft] = useState<string>();
  type Target = { currentTarget: HTMLInputElement | HTMLTextAreaElement };
  function commit({ currentTarget }: Target): void {
    setDraft(undefined);
    if (draft !== undefined && currentTarget.value !== value) onCommit(currentTarget.value);
  }
  const props = {
    ...rest,
    value: draft ?? value,
    spellcheck: false,
    onInput: ({ currentTarget }: Target) => setDraft(currentTarget.value),
    onBlur: commit,
    onKeyDown: (event: KeyboardEvent & Target) => {
      if (event.key === "Escape") setDraft(undefined);
      if (event.key === "Enter" && !event.isComposing && !hasLines) commit(event);
    },
  };
  return hasLines ? <textarea {...props} rows={props.value.split("\n").length} /> : <input {...props} />;
}

export function FileButton({ label, id, onFile }: { label: string; id?: string; onFile: (file: File) => void }): JSX.Element {
  const chooser = useRef<HTMLInputElement>(null);
  return (
    <>
      <button id={id} onClick={() => chooser.current?.click()}>
        {label}
      </button>
      <input
        ref={chooser}
        type="file"
        hidden
        onChange={({ currentTarget }) => {
          if (currentTarget.files?.[0]) onFile(currentTarget.files[0]);
          currentTarget.value = "";
        }}
      />
    </>
  );
}

interface MenuProps {
  label: string;
  /** It stands first, and cannot be chosen. */
  title: string;
  options: Record<string, string>;
  onChoose: (key: string) => void;
}

/** A list of actions. A key opens it, where a plain list would act at once. */
export function Menu({ label, title, options, onChoose }: MenuProps): JSX.Element {
  return (
    <select
      aria-label={label}
      value=""
      onKeyDown={(event) => {
        if (!event.key.startsWith("Arrow") || !("showPicker" in event.currentTarget)) return;
        event.preventDefault();
        event.currentTarget.showPicker();
      }}
      onChange={({ currentTarget }) => {
        onChoose(currentTarget.value);
        currentTarget.value = "";
      }}
    >
      <option value="" disabled>
        {title}
      </option>
      {Object.entries(options).map(([key, words]) => (
        <option key={key} value={key}>
          {words}
        </option>
      ))}
    </select>
  );
}

/** A message of the library. A setting that it names leads to that setting's field. */
export function Message({ text }: { text: string }): JSX.Element {
  function piece(part: string, index: number): JSX.Element | string {
    if (index % 2 === 0) return index === 0 ? part.replace(/^[a-z]+ /, (word) => word.charAt(0).toUpperCase() + word.slice(1)) : part;
    const field = document.getElementById(`setting-${part.split("=")[0] ?? ""}`);
    const show = () => {
      for (let parent = field; parent; parent = parent.parentElement) if (parent instanceof HTMLDetailsElement) parent.open = true;
      field?.focus();
    };
    return field ? <button class="link" onClick={show}>{part}</button> : <code>{part}</code>;
  }
  return <>{text.split(/`([a-z][^`]*)`/).map(piece)}</>;
}

export function Refusal({ failure }: { failure: Failure }): JSX.Element {
  return (
    <div class="refusal" role="alert">
      {[failure.message, ...failure.warnings].map((text) => (
        <p key={text}>
          <Message text={text} />
        </p>
      ))}
    </div>
  );
}

/** How far a job is, with a way to cancel it and to start it again. */
export function Progress({ job, doing }: { job: Job<unknown>; doing: string }): JSX.Element | null {
  if (job.status === "done") return null;
  return (
    <p class={`progress ${job.status}`}>
      <span role="status">{job.status === "running" ? `${doing} is under way.` : `${doing} was cancelled.`}</span>
      {job.status === "running" && (job.done === undefined ? <progress aria-label={doing} /> : <progress key="told" aria-label={doing} value={job.done} />)}
      <button onClick={job.status === "running" ? job.cancel : job.retry}>{job.status === "running" ? "Cancel" : "Start again"}</button>
    </p>
  );
}
