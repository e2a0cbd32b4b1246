// The server writes all HTML. This adds what a form cannot do: dropping files, live figures, and tables that turn pages.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const GONE = "Lotwise does not answer. If its window was closed, start it again.";

function complain(text) {
  const alert = document.getElementById("alert");
  alert.textContent = text;
  alert.hidden = !text;
  if (text) alert.scrollIntoView();
}

// What a tab remembers across a reload.
const remembered = (key) => JSON.parse(sessionStorage.getItem(key));
const remember = (key, value) => sessionStorage.setItem(key, JSON.stringify(value));

async function upload(picker, files) {
  const { mostBytes, mostFiles } = picker.dataset;
  const status = document.getElementById("uploading");
  const tokens = [];
  try {
    if (files.length > mostFiles) throw new Error(`These are ${files.length} files, and the limit is ${mostFiles}.`);
    for (const file of files) {
      if (file.size > mostBytes) {
        throw new Error(`${file.name}: the file is larger than the limit of ${mostBytes / 1e6} MB. Export less.`);
      }
      status.textContent = `Taking ${file.name}`;
      const unread = () => Promise.reject(new Error(`${file.name} could not be taken. Is it a folder? Else: ${GONE}`));
      const address = `/uploads?${new URLSearchParams({ name: file.name })}`;
      const answer = await fetch(address, { method: "POST", body: file }).catch(unread);
      if (!answer.ok) throw new Error(await answer.text());
      tokens.push(await answer.text());
    }
    picker.form.elements.uploads.value = tokens.join(" ");
    if (tokens.length) picker.form.requestSubmit();
  } catch (error) {
    complain(error.message);
  }
  status.textContent = picker.value = "";
}

function takeFiles(picker) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  picker?.addEventListener("change", () => upload(picker, [...picker.files]));
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", Boolean(picker));
  });
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dragging");
    if (picker) upload(picker, [...event.dataTransfer.files]);
    else complain("This page takes no files. Drop them on the first page, or on 'Your data'.");
  });
}

function reveal(element) {
  const folded = element?.closest("details");
  if (folded) folded.open = true;
  return element;
}

// What was typed and not yet sent outlives a reload, or a visit to another page.
function keepDraft(form) {
  const key = location.pathname;
  const values = remembered(key) ?? {};
  const showUnapplied = () => all(".unapplied", form).forEach((bar) => (bar.hidden = false));
  for (const [name, value] of Object.entries(values)) {
    const control = reveal(form.elements.namedItem(name));
    if (control) control.value = value;
    showUnapplied();
  }
  form.addEventListener("input", ({ target }) => {
    if (!target.name) return;
    values[target.name] = target.value;
    remember(key, values);
    showUnapplied();
  });
  form.addEventListener("submit", () => remember("sent", key));
}

// A form that was taken has led to a new address, and Back then shows the old one as it was.
function forgetSentDraft() {
  const wasRefused = document.querySelector("[data-back]");
  if (!wasRefused) sessionStorage.removeItem(remembered("sent"));
  remember("sent", null);
}

function goToLinkedField() {
  const target = reveal(document.getElementById(location.hash.slice(1)));
  target?.scrollIntoView();
  target?.focus();
}

async function follow(box) {
  for (;;) {
    const answer = await fetch(box.dataset.progress).catch(() => null);
    if (!answer?.ok) return complain(GONE);
    const live = await answer.json();
    if (live.is_done) return location.reload();
    all("[data-live]", box).forEach((place) => (place.textContent = live[place.dataset.live]));
    all("[data-if-stuck]", box).forEach((button) => (button.hidden = !live.is_stuck));
  }
}

function browse(grid) {
  const [address, rows, filter] = [grid.dataset.rows, grid.querySelector("[data-page]"), grid.querySelector("input")];
  const view = remembered(address) ?? {};
  let latest = 0;

  async function show(change) {
    remember(address, Object.assign(view, change));
    const turn = ++latest;
    const answer = await fetch(`${address}?${new URLSearchParams(view)}`).catch(() => null);
    if (!answer?.ok) return complain(GONE);
    const html = await answer.text();
    if (turn !== latest) return;
    const focused = rows.contains(document.activeElement) && document.activeElement.name;
    const scrolled = rows.firstElementChild.scrollLeft;
    rows.innerHTML = html;
    rows.firstElementChild.scrollLeft = scrolled;
    all("button", rows).find((button) => button.name === focused)?.focus();
  }

  rows.addEventListener("click", ({ target }) => {
    if (target.dataset.view) show(Object.fromEntries(new URLSearchParams(target.dataset.view)));
  });
  filter?.addEventListener("input", () => show({ words: filter.value, page: 1 }));
  if (filter) filter.value = view.words ?? "";
  if (Object.keys(view).length) show({});
}

function copyOnClick(button) {
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
    button.textContent = "Copied";
  });
}

takeFiles(document.querySelector("input[type=file]"));
forgetSentDraft();
all("form").forEach(keepDraft);
all("[data-progress]").forEach(follow);
all("[data-rows]").forEach(browse);
all("[data-copy]").forEach(copyOnClick);
all("[data-back]").forEach((button) => button.addEventListener("click", () => history.back()));
addEventListener("pageshow", (event) => event.persisted && location.reload());
addEventListener("hashchange", goToLinkedField);
goToLinkedField();
