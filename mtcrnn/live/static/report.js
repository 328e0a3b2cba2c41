// What `mtcrnn data` says of the imported files, and how their training is going.

import { sentence } from "./ask.js";
import { clock, find, make, setText } from "./dom.js";

const MOST_LINES = 12;
const PREPARING = "Measuring the sound";

const line = (textContent, className = "small") => make("p", { textContent, className });
const heading = (textContent) => make("h2", { textContent });

function section(title, items, show) {
  const more = items.length - MOST_LINES;
  return items.length ? [heading(title), ...items.slice(0, MOST_LINES).flatMap(show), ...(more > 0 ? [line(`and ${more} more`)] : [])] : [];
}

function showControl([name, range, effects]) {
  const row = make("p", { className: "row" });
  row.append(make("span", { className: "name", textContent: name }), make("span", { className: "small", textContent: range }));
  return [row, ...effects.map((text) => line(`It ${text}`))];
}

/** With no `report` yet, the last one is dimmed. `leaveOut` takes a note's [file, start, end]s. */
export function showReport(report, leaveOut) {
  const card = find("#report");
  card.classList.toggle("stale", !report);
  if (!report) return card.childElementCount || card.append(line("Reading the sound…", ""));
  const { error, summary, conversions = [], controls = [], left_out: leftOut = [], notes = [] } = report;
  const showNote = ({ text, skips }) => {
    const button = make("button", { className: "chip", textContent: "Leave it out", onclick: () => leaveOut(skips) });
    return [line(text), ...(skips.length ? [button] : [])];
  };
  card.replaceChildren(
    heading("What it will learn from"),
    error ? line(sentence(error), "fault") : line(summary, ""),
    ...conversions.map((text) => line(text)),
    ...section("Controls", controls, showControl),
    ...section("Left out", leftOut, ([name, reason]) => line(`${name}: ${reason}`)),
    ...section("Notes", notes, showNote),
  );
}

const roughly = (seconds) => (seconds < 90 ? `${5 * Math.ceil(seconds / 5)} s` : `${Math.round(seconds / 60)} min`);

export function showTraining(training, isCancelling) {
  const { stage, name, error, seconds, progress, seconds_left: left } = training ?? {};
  const outcomes = {
    failed: `Training failed: ${error}`,
    cancelled: "Cancelled. Train carries on from where it stopped.",
    done: `The model is in runs/${name}.`,
  };
  setText(find("#outcome"), outcomes[stage] ?? "");
  find("#outcome").classList.toggle("fault", stage === "failed");
  find("#running").hidden = stage !== "running";
  if (stage !== "running") return;
  const isLearning = progress < 1;
  if (isLearning) find("progress").value = progress;
  else find("progress").removeAttribute("value");
  const doing = isLearning ? `Learning, ${Math.floor(100 * progress)}%` : progress ? "Finishing" : PREPARING;
  setText(find("#stage"), isCancelling ? "Stopping" : doing);
  setText(find("#left"), isLearning && left ? `about ${roughly(left)} left` : `${clock(seconds)} so far`);
  find("#cancel").disabled = isCancelling;
}
