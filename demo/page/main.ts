// Wires the page together.
import { setUpBenchmark } from "./benchmark.js";
import { byId, create, download, isDark, setText } from "./dom.js";
import { Figure } from "./figure.js";
import { GALLERY, type Exhibit } from "./gallery.js";
import { CENTRE, watchGestures } from "./gestures.js";
import { navigation } from "./navigation.js";
import { Session } from "./session.js";
import { decodeLink, encodeLink, isLink } from "./share.js";

const TYPING_MILLISECONDS = 350;
/** Browsers refuse to change the address many times a second. */
const ADDRESS_MILLISECONDS = 400;

const figure = new Figure(byId("figure"));
let addressTimer: ReturnType<typeof setTimeout> | undefined;
const session = new Session(figure, () => {
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => void updateAddress(), ADDRESS_MILLISECONDS);
});

function currentLink(): Promise<string> {
  return encodeLink({ scene: session.exhibit.id, study: session.text, view: session.view });
}

/** The address always holds the visitor's work, so reloading or going back loses none of it. */
async function updateAddress(): Promise<void> {
  const { exhibit, text, view } = session;
  if (text === exhibit.text && view === exhibit.view && !isLink(location.hash)) return;
  const [before, link] = [location.hash, await currentLink()];
  if (location.hash === before && session.exhibit === exhibit) history.replaceState(null, "", link);
}

function tell(message: string): void {
  setText(byId("notice-text"), message);
  byId("notice").hidden = message === "";
}

async function followAddress(): Promise<void> {
  const { hash } = location;
  const named = (id: string): Exhibit | undefined => GALLERY.find((exhibit) => exhibit.id === id);
  clearTimeout(addressTimer);
  tell("");
  try {
    const shared = isLink(hash) ? await decodeLink(hash) : undefined;
    const exhibit = shared ? named(shared.scene) : (named(hash.slice(1)) ?? GALLERY[0]);
    if (!exhibit) throw new Error("This link is for a scene that this version of the page does not have.");
    if (hash === location.hash) session.load(exhibit, shared?.study.replace(/\r\n?/g, "\n"), shared?.view);
  } catch (error) {
    tell(`${(error as Error).message} Here is the first scene instead.`);
    session.load(GALLERY[0]);
  }
  clearTimeout(addressTimer);
  const { id, name, about, panels } = session.exhibit;
  document.title = `${name} · Liouville`;
  document.body.dataset.panels = String(panels.length);
  setText(byId("name"), name);
  setText(byId("about"), about);
  for (const link of byId("gallery").querySelectorAll("a")) link.ariaCurrent = link.hash === `#${id}` ? "page" : null;
  byId("gallery").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
}

function setTheme(dark: boolean): void {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  byId("theme").ariaPressed = String(dark);
  figure.draw();
  session.refresh();
}

async function share(): Promise<void> {
  history.replaceState(null, "", await currentLink());
  try {
    await navigator.clipboard.writeText(location.href);
    tell("The link is copied. It holds the study and the view.");
  } catch {
    tell("Copy the link from the address bar. It holds the study and the view.");
  }
}

function setUpButtons(): void {
  const actions = navigation(session, figure);
  watchGestures(figure, actions);
  const save = (ending: string, content?: Blob | null): void =>
    content ? download(`${session.exhibit.id}.${ending}`, content) : tell("There is nothing to save yet.");
  const buttons: Record<string, () => unknown> = {
    pause: actions.togglePause,
    reset: () => session.edit(session.text),
    "zoom-in": () => actions.zoom(1 / 2, CENTRE),
    "zoom-out": () => actions.zoom(2, CENTRE),
    "zoom-reset": actions.resetView,
    restore: () => session.load(session.exhibit),
    theme: () => setTheme(!isDark()),
    share,
    "notice-close": () => tell(""),
    "save-study": () => {
      const { text } = session;
      save(text.trimStart().startsWith("{") ? "json" : "toml", new Blob([text], { type: "text/plain" }));
    },
    "save-csv": async () => save("csv", await session.client.call((stage) => stage.csv())),
    "save-png": () => figure.canvas.toBlob((image) => save("png", image)),
  };
  for (const [id, act] of Object.entries(buttons))
    byId(id).onclick = () => (async () => act())().catch((error: Error) => tell(`That failed: ${error.message}`));
}

byId("gallery").append(...GALLERY.map(({ id, name }) => create("a", { href: `#${id}` }, name)));
setUpButtons();
const benchmark = setUpBenchmark(session.client, () => session.refresh());
session.isHeld = () => benchmark.open;

const darkness = matchMedia("(prefers-color-scheme: dark)");
darkness.onchange = () => setTheme(darkness.matches);
setTheme(darkness.matches);
const redraw = (): void => {
  figure.draw();
  session.refresh();
};
new ResizeObserver(redraw).observe(figure.canvas);
figure.canvas.addEventListener("contextrestored", redraw);
document.fonts.addEventListener("loadingdone", redraw);
addEventListener("hashchange", () => void followAddress());

await followAddress();
void session.client.call((stage) => stage.methods()).then((methods) => session.controls.listMethods(methods ?? []));
const { Editor } = await import("./editor.js");
session.attach(new Editor(byId("editor"), session.text, (text) => session.edit(text, TYPING_MILLISECONDS)));
