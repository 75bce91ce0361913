// The files of the form: dropped, chosen, pasted or built in, and the second files of some options.

import { get, getFile } from "./api.js";
import { byId, element } from "./dom.js";
import { adoptIfLarge } from "./excerpts.js";
import { allFields, field, showError } from "./fields.js";

/**
 * A copy in memory: a browser refuses to send a file that has changed since, as a running simulation's does.
 * Of a large archive, only what the server asks for is copied.
 */
async function copyOf(file, field) {
  try {
    if (await adoptIfLarge(file)) return file;
    return new File([await file.arrayBuffer()], file.name);
  } catch {
    showError({
      field,
      message: `${file.name} cannot be read; choose a file that you can open, not a folder`,
    });
    return null;
  }
}

export class Sources {
  files = [];
  /** The file that the preview shows. */
  shown;
  /** The second files, by option. */
  attached = {};
  /** Those that the user does not have on disk. */
  unsaved = new WeakSet();

  constructor(onChange) {
    this.onChange = onChange;
    this.#connectFiles();
    this.#connectPasting();
    for (const box of allFields().filter((each) => each.querySelector("[data-attach]")))
      this.#connectSecondFile(box);
  }

  /** A job's file replaces the one before; a scan's files add up. */
  add(files, replacing = []) {
    if (!files.length) return;
    const kept = byId("file").multiple ? this.files.filter((file) => !replacing.includes(file)) : [];
    this.#set([...kept, ...files], files[0]);
  }

  addMade(content, name) {
    const file = new File([content], name);
    this.unsaved.add(file);
    this.add(
      [file],
      this.files.filter((each) => this.unsaved.has(each) && each.name === name),
    );
  }

  /** Give an option a second file that the page has made. */
  attachMade(option, content, name) {
    const file = new File([content], name);
    this.unsaved.add(file);
    this.#attach(option, file);
  }

  async offerExamples() {
    const select = byId("example");
    const { examples } = await get("/examples");
    select.append(...examples.map(({ name, description }) => new Option(description, name)));
    select.onchange = async () => {
      const name = select.value;
      if (name) this.addMade(await getFile(`/examples/${name}`), `${name}.spec.json`);
    };
  }

  #set(files, shown) {
    this.files = files;
    this.shown = files.includes(shown) ? shown : files[0];
    if (!files.some(({ name }) => name === `${byId("example").value}.spec.json`)) byId("example").value = "";
    const chip = (file) => {
      const choose = () => {
        this.#set(files, file);
        byId("sources").querySelector("[aria-pressed=true]").focus();
      };
      const drop = () => {
        this.#set(
          files.filter((each) => each !== file),
          this.shown,
        );
        byId("choose").focus();
      };
      return element(
        "li",
        {},
        element(
          "button",
          { type: "button", title: "Preview", ariaPressed: String(file === this.shown), onclick: choose },
          file.name,
        ),
        element("button", { type: "button", ariaLabel: `Remove ${file.name}`, onclick: drop }, "✕"),
      );
    };
    byId("sources").replaceChildren(...files.map(chip));
    byId("drop").classList.toggle("filled", files.length > 0);
    this.onChange();
  }

  async #take(list) {
    const files = [...list].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    if (files.length > 1 && !byId("file").multiple) {
      showError({
        field: "file",
        message: "A job takes one file. For several, choose Scans, then New scan.",
      });
      return;
    }
    const copies = await Promise.all(files.map((file) => copyOf(file, "file")));
    if (!copies.includes(null)) this.add(copies);
  }

  #connectFiles() {
    byId("choose").onclick = () => byId("file").click();
    byId("file").onchange = async ({ target }) => {
      await this.#take(target.files);
      target.value = "";
    };
    // The whole window takes a drop, since a near miss would make the browser leave the page.
    for (const type of ["dragover", "dragleave", "drop"]) {
      addEventListener(type, (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        byId("drop").classList.toggle("over", type === "dragover");
        if (type === "drop") this.#take(event.dataTransfer.files);
      });
    }
  }

  #connectPasting() {
    const text = byId("pasted");
    const open = (wanted) => {
      byId("pasting").hidden = !wanted;
      byId("paste").ariaExpanded = String(wanted);
      text.focus();
    };
    byId("paste").onclick = () => open(byId("pasting").hidden);
    text.oninput = () => {
      if (text.value.trim()) this.addMade(text.value, "pasted.dat");
      else
        this.#set(
          this.files.filter((file) => !(this.unsaved.has(file) && file.name === "pasted.dat")),
          this.shown,
        );
    };
    addEventListener("paste", (event) => {
      const { files } = event.clipboardData;
      const pasted = event.clipboardData.getData("text");
      if (event.target.matches?.("input, textarea") || !(pasted || files.length)) return;
      event.preventDefault();
      // Cells copied from a spreadsheet come with a picture of themselves.
      if (files.length && !pasted.includes("\n")) return void this.#take(files);
      text.value = pasted;
      open(true);
      text.oninput();
    });
  }

  /** Without a `file`, the option loses its own. Returns the button that is left showing. */
  #attach(option, file) {
    const [attach, detach, text] = ["[data-attach]", "[data-detach]", "[name]"].map((each) =>
      field(option).querySelector(each),
    );
    if (file) this.attached[option] = file;
    else delete this.attached[option];
    Object.assign(detach, {
      hidden: !file,
      textContent: `${file?.name} ✕`,
      ariaLabel: `Remove ${file?.name}`,
    });
    attach.hidden = Boolean(file);
    if (text) text.hidden = Boolean(file);
    this.onChange();
    return file ? detach : attach;
  }

  #connectSecondFile(box) {
    const option = box.dataset.field;
    const picker = box.querySelector("[type=file]");
    box.querySelector("[data-attach]").onclick = () => picker.click();
    box.querySelector("[data-detach]").onclick = () => this.#attach(option, null).focus();
    picker.onchange = async () => {
      const file = picker.files.length && (await copyOf(picker.files[0], option));
      picker.value = "";
      if (file) this.#attach(option, file).focus();
    };
  }
}
