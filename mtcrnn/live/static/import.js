// From dropped files to a model. The server holds the files, the marks and the training, and this shows them.

import { askData } from "./ask.js";
import { find, setText } from "./dom.js";
import { FileCard, stopListening } from "./file.js";
import { showReport, showTraining } from "./report.js";
import { notify } from "./status.js";

const POLL_MS = 600;
const NAME_TAKEN = 409;
const FEW_FILES = 3;
const MOST_FAULTS_SHOWN = 4;

const isHidden = (path) => /(^|\/)(\.|__MACOSX\/)/.test(path);

/** [path, file] for everything under an entry of a drop. */
async function filesUnder(entry) {
  const called = (object, method) => new Promise((resolve, reject) => object[method](resolve, reject));
  if (entry.isFile) return [[entry.fullPath.slice(1), await called(entry, "file")]];
  const reader = entry.createReader(), found = [];
  for (let batch; (batch = await called(reader, "readEntries")).length; ) {
    for (const child of batch.filter(({ name }) => !isHidden(name))) found.push(...(await filesUnder(child)));
  }
  return found;
}

export class Importer {
  cards = [];
  status = {};
  work = Promise.resolve(); // changes go to the server one at a time, in order
  waiting = 0;

  /** `on` has `open()`, and `trained(name, isWatched)`. */
  constructor(limits, on) {
    Object.assign(this, { limits, on });
    const picker = find("#picker");
    const pick = (isFolder) => Object.assign(picker, { webkitdirectory: isFolder }).click();
    document.body.classList.add("can-import");
    setText(find("#limit"), `${limits.most_bytes / 1e9} GB`);
    Object.assign(find("#import"), { hidden: false, onclick: () => this.open() });
    find("#back").onclick = () => this.open(false);
    find("#pick-files").onclick = () => pick(false);
    find("#pick-folder").onclick = () => pick(true);
    picker.onchange = () => {
      this.receive([...picker.files].map((file) => [file.webkitRelativePath || file.name, file]));
      Object.assign(picker, { value: "", webkitdirectory: false });
    };
    find("#clear").onclick = () => this.clear();
    find("#name").onchange = ({ target }) => this.change("PATCH", "import", { body: { name: target.value.trim() } });
    find("#label").onchange = ({ target }) => this.change("PATCH", "import", { body: { label: target.value.trim() } });
    find("#learning").onsubmit = (event) => {
      event.preventDefault();
      this.train(false);
    };
    find("#replace").onclick = () => this.train(true);
    find("#rename").onclick = () => {
      this.askFirst("");
      find("#name").select();
    };
    find("#name").oninput = () => this.askFirst("");
    find("#cancel").onclick = () => {
      this.isCancelling = true;
      this.change("DELETE", "import/training");
    };
    this.takeDrops();
    addEventListener("beforeunload", (event) => this.isUploading && event.preventDefault());
  }

  /** Gives the name of a model that was finished before this page opened. */
  async start() {
    await this.refresh().catch(() => this.show()); // the fault is told if Import is used
    setInterval(() => this.poll(), POLL_MS);
    if (find("#picker").files.length) find("#picker").onchange(); // chosen while this script was loading
    const { stage, name } = this.status.training ?? {};
    if (stage === "running" || stage === "failed") this.open();
    return stage === "done" ? name : null;
  }

  get isRunning() {
    return this.status.training?.stage === "running";
  }

  open(isOpen = true) {
    this.isOpen = isOpen;
    document.body.classList.toggle("importing", isOpen);
    find("#importer").hidden = find("#back").hidden = !isOpen;
    if (isOpen) this.on.open();
    else stopListening();
    notify("");
  }

  takeDrops() {
    const hover = (event, isOver) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", isOver);
    };
    addEventListener("dragover", (event) => hover(event, true));
    addEventListener("dragleave", (event) => hover(event, false));
    addEventListener("drop", (event) => {
      hover(event, false);
      const items = [...event.dataTransfer.items].filter(({ kind }) => kind === "file");
      const lists = items.map((item) => {
        const entry = item.webkitGetAsEntry(), file = item.getAsFile();
        return entry?.isDirectory ? filesUnder(entry) : [[file.name, file]];
      });
      if (lists.length) Promise.all(lists).then((found) => this.receive(found.flat()), ({ message }) => notify(`Cannot read that folder: ${message}`));
    });
  }

  /** Runs `task` after those before it. A fault is told, and the page goes back to what the server has. */
  inTurn(task) {
    this.waiting += 1;
    this.work = this.work.then(task).catch(async ({ message }) => {
      notify(message);
      this.faults = (this.faults ?? 0) + 1;
      await this.refresh().catch(() => {});
    }).finally(() => (this.waiting -= 1));
  }

  change(method, path, options, isRefreshed = false) {
    notify("");
    this.inTurn(async () => {
      this.take(await askData(method, path, options));
      if (isRefreshed) await this.refresh();
    });
  }

  clear() {
    const isMarked = this.cards.some(({ marks }) => marks.class_name || marks.value !== null || marks.skips.length);
    if (isMarked && !this.status.is_trained && !confirm("Forget these files, and all that you have marked in them?")) return;
    this.change("DELETE", "import", {}, true);
  }

  /** Files that come from outside this view, after a training, begin a new model. */
  receive(files) {
    const isNew = !this.isOpen && this.status.is_trained;
    const isWanted = (path) => !path.includes("/") || (!isHidden(path) && this.limits.suffixes.includes(path.match(/\.[^./]*$/)?.[0].toLowerCase()));
    const wanted = files.filter(([path]) => isWanted(path));
    this.open();
    if (!wanted.length) return notify("There are no sound files in that folder.");
    this.inTurn(async () => {
      const bytes = wanted.reduce((sum, [, { size }]) => sum + size, 0), most = this.limits.most_bytes;
      if (this.isRunning) throw new Error("A model is in training. Wait for it, or cancel it.");
      if (bytes > most) throw new Error(`That passes the limit of ${most / 1e9} GB. Import less, or use \`mtcrnn train FOLDER\`, which has no limit.`);
      if (isNew) await askData("DELETE", "import");
      const faults = await this.upload(wanted), more = faults.length - MOST_FAULTS_SHOWN;
      await this.refresh();
      notify([...faults.slice(0, MOST_FAULTS_SHOWN), ...(more > 0 ? [`And ${more} more.`] : [])].join("\n"));
    });
  }

  /** Gives the reason for each file that was refused. */
  async upload(files) {
    const faults = [], title = find("#well .name"), usual = title.textContent;
    this.isUploading = true;
    this.show();
    for (const [index, [file, body]] of files.entries()) {
      setText(title, `Reading ${index + 1} of ${files.length}…`);
      await askData("PUT", "import/files", { query: { file }, body }).catch(({ message }) => faults.push(message));
    }
    setText(title, usual);
    this.isUploading = false;
    return [...new Set(faults)];
  }

  async refresh() {
    const draft = await askData("GET", "import");
    const on = {
      mark: (file, marks) => this.change("PATCH", "import", { body: { file, marks } }),
      remove: (file) => this.change("DELETE", "import/files", { query: { file } }, true),
    };
    stopListening();
    this.cards = draft.entries.map((entry) => new FileCard(entry, on));
    find("#files").replaceChildren(...this.cards.map(({ element }) => element));
    find("#files").classList.toggle("many", this.cards.length > FEW_FILES);
    find("#name").value = draft.name;
    find("#label").value = draft.label;
    this.shown = null;
    this.askFirst("");
    this.take(draft);
  }

  async poll() {
    if (this.waiting || this.isPolling || !(this.isOpen || this.isRunning)) return;
    this.isPolling = true;
    const before = this.work, wantsReport = this.hasSound && !this.status.report && !this.isRunning;
    try {
      const status = await (wantsReport ? askData("POST", "import/report") : askData("GET", "import/status"));
      if (this.work === before) await (status.version === this.status.version ? this.take(status) : this.refresh());
      if (this.lastFault) notify((this.lastFault = ""));
    } catch ({ message }) {
      if (message !== this.lastFault) notify((this.lastFault = message));
    }
    this.isPolling = false;
  }

  get hasSound() {
    return this.cards.some(({ seconds }) => seconds);
  }

  take(status) {
    const wasRunning = this.isRunning, { stage, name, error } = status.training ?? {};
    this.status = status;
    this.isCancelling &&= this.isRunning;
    this.show();
    if (!wasRunning) return;
    if (stage === "done") this.on.trained(name, this.isOpen);
    else if (stage === "failed" && !this.isOpen) notify(`Training failed: ${error}`);
  }

  show() {
    const { status: { report, training }, isRunning, hasSound } = this;
    const shown = JSON.stringify([report, isRunning]);
    showTraining(training, Boolean(this.isCancelling));
    setText(find("#import"), isRunning ? `Import: ${Math.floor(100 * (training.progress ?? 0))}% learnt` : "Import your sound");
    find("#train").disabled = !hasSound || Boolean(this.isUploading);
    find("#train").hidden = isRunning || !find("#asking").hidden;
    find("#clear").hidden = !this.cards.length;
    find("#label").parentNode.hidden = this.cards.every(({ marks }) => marks.value === null);
    if (shown === this.shown) return;
    this.shown = shown;
    if (hasSound && (report || !isRunning)) showReport(report, (skips) => this.leaveOut(skips));
    else find("#report").replaceChildren();
    const unused = new Set(report?.left_out?.map(([file]) => file));
    const classes = report?.controls?.find(([name]) => name === "class")?.[1].split(", ") ?? [];
    for (const { file, element, part } of report ? this.cards : []) {
      element.classList.toggle("unused", unused.has(file));
      part(".class").placeholder = file.split("/").findLast((folder) => classes.includes(folder)) ?? "none";
    }
    for (const field of document.querySelectorAll("#importer input:not(#picker), #well button, .remove, #report button")) field.disabled = isRunning;
  }

  /** A note names no file if there is only one. */
  leaveOut(skips) {
    for (const [name, ...stretch] of skips) this.cards.find(({ file, seconds }) => (name ? file === name : seconds))?.leaveOut(stretch);
  }

  askFirst(question) {
    setText(find("#asking p"), question);
    find("#asking").hidden = !question;
    find("#train").hidden = Boolean(question) || this.isRunning;
  }

  train(mayReplace) {
    const body = { name: find("#name").value.trim(), may_replace: mayReplace }, { faults } = this;
    notify("");
    this.askFirst("");
    this.inTurn(async () => {
      if (this.faults !== faults) return; // the change that this click completed was refused
      try {
        this.take(await askData("POST", "import/training", { body }));
      } catch (error) {
        if (error.status !== NAME_TAKEN) throw error;
        this.askFirst(error.message);
      }
    });
  }
}
