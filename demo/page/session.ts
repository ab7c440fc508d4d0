// The state of the page: a scene, a study and a view, kept in step with the stage.
import type { Choice, Fault, Frame, View } from "../protocol.js";
import { Controls } from "./controls.js";
import { byId, isDark, setText } from "./dom.js";
import type { Editor } from "./editor.js";
import type { Figure } from "./figure.js";
import { GALLERY, type Exhibit } from "./gallery.js";
import { LONGEST_STUDY } from "./share.js";
import { StageClient } from "./stage-client.js";
import { clearReport, showReport } from "./status.js";
import { locate } from "./study-text.js";

/** How often to ask for the verdict while nothing else moves. */
const POLL_MILLISECONDS = 250;
/** A slider sends no new study while the last is being opened, unless that takes longer than this. */
const OPENING_MILLISECONDS = 400;

export class Session {
  readonly client = new StageClient((reason) => this.showFault({ reason, place: {} }));
  readonly controls = new Controls(this);
  exhibit = GALLERY[0];
  text = "";
  view: View = {};
  paused = false;
  /** Says whether something else needs the processor. */
  isHeld = (): boolean => false;
  private editor?: Editor;
  private fault?: Fault;
  /** Counts studies. Frames are shown only while the stage has the latest. */
  private revision = 0;
  private opened = 0;
  private unsent = false;
  private sending = false;
  private timer?: ReturnType<typeof setTimeout>;
  private framing = false;
  private stale = false;
  /** Whether the stage has a study of this scene. */
  private running = false;
  private sceneChanged = false;

  constructor(
    private readonly figure: Figure,
    private readonly onChange: () => void,
  ) {}

  attach(editor: Editor): void {
    this.editor = editor;
    editor.setText(this.text);
    this.showFault(this.fault);
  }

  load(exhibit: Exhibit, text = exhibit.text, view = exhibit.view): void {
    [this.exhibit, this.view, this.running, this.sceneChanged] = [exhibit, view, false, true];
    this.figure.shares = exhibit.panels;
    this.figure.show([]);
    this.controls.clear();
    clearReport();
    this.edit(text);
  }

  /** Runs a new text, after `delay` if more changes may follow. */
  edit(text: string, delay = 0): void {
    this.unsent = true;
    this.text = text;
    this.revision++;
    this.editor?.setText(text);
    if (text.length <= LONGEST_STUDY) this.controls.showSettings();
    document.body.dataset.state = "opening";
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.send(), delay);
    this.onChange();
  }

  choose(key: Choice["key"], value: string): void {
    this.look({
      [key]: value,
      ...((key === "x" || key === "y") && this.exhibit.kind !== "map" && { [`${key}Range`]: undefined }),
    });
  }

  look(change: View): void {
    this.view = { ...this.view, ...change };
    this.refresh();
    this.onChange();
  }

  setPaused(paused: boolean): void {
    this.paused = paused;
    setText(byId("pause"), paused ? "Play" : "Pause");
    this.refresh();
  }

  /** Asks for a frame, and for more for as long as the scene moves. */
  refresh(): void {
    this.stale = true;
    if (document.body.dataset.state === "still") document.body.dataset.state = "moving";
    if (this.framing) return;
    this.framing = true;
    requestAnimationFrame(() => void this.showFrame());
  }

  private async send(): Promise<void> {
    if (this.sending) return;
    this.sending = true;
    while (this.unsent) {
      if (await this.client.ensureAnswering()) this.running = false;
      if (this.sceneChanged) void this.client.call((stage) => stage.close());
      this.unsent = this.sceneChanged = false;
      await Promise.race([this.open(), new Promise((resolve) => setTimeout(resolve, OPENING_MILLISECONDS))]);
    }
    this.sending = false;
  }

  private async open(): Promise<void> {
    const { revision, text, exhibit, client } = this;
    const reason = `the study has ${text.length.toLocaleString("en")} characters, and this page takes ${LONGEST_STUDY.toLocaleString("en")}.`;
    const fault =
      text.length > LONGEST_STUDY
        ? { reason, place: {} }
        : await client.call((stage) => stage.open({ kind: exhibit.kind, text }));
    if (revision < this.opened) return;
    this.opened = revision;
    if (!fault && !this.sceneChanged && exhibit === this.exhibit) this.running = true;
    if (revision === this.revision) this.showFault(fault);
    this.refresh();
  }

  private async showFrame(): Promise<void> {
    const { figure, view, exhibit, opened, running } = this;
    const { sizes, pixelRatio } = figure;
    this.stale = false;
    const request = { view, sizes, pixelRatio, dark: isDark(), paused: this.paused || this.isHeld() };
    const reply = await this.client.call(async (stage) => stage.frame(request));
    this.framing = false;
    const current = opened === this.revision;
    if (reply && "reason" in reply) {
      this.running = false;
      if (current) this.showFault(reply);
    } else if (reply && running && exhibit === this.exhibit && this.running) this.show(reply, current);
    const frame = reply && "panels" in reply ? reply : undefined;
    if (this.stale || frame?.moving || figure.sizes.join() !== sizes.join()) this.refresh();
    else if (frame && !frame.report.check) setTimeout(() => this.refresh(), POLL_MILLISECONDS);
    if (current && !this.fault) document.body.dataset.state = this.framing || !frame?.report.check ? "moving" : "still";
  }

  private show(frame: Frame, current: boolean): void {
    const { figure } = this;
    // A map that is being zoomed is ahead of the stage, which still has the old study.
    if (!current && figure.panels[0]?.x.axis) return frame.panels.forEach(({ image }) => image?.bitmap.close());
    // Until a map has its first numbers, the old picture shows where they will be.
    const [first, ...rest] = frame.panels;
    figure.show([{ ...first, image: first.image ?? (first.x.axis ? figure.panels[0]?.image : undefined) }, ...rest]);
    figure.canvas.ariaLabel = frame.panels
      .map(({ title, x, y }) => `${title}: ${y.label} against ${x.label}.`)
      .join(" ");
    showReport(frame.report, frame.moving);
    if (current) this.controls.show(frame, this.exhibit.sliders);
  }

  private showFault(fault: Fault | undefined): void {
    this.fault = fault;
    const message = fault ? [fault.place.path, fault.reason].filter(Boolean).join(": ") : "";
    setText(byId("fault"), message);
    setText(byId("held-back"), fault ? (this.running ? "Showing the last study that ran." : message) : "");
    this.editor?.mark(fault && this.text.length <= LONGEST_STUDY ? locate(this.text, fault) : undefined, fault?.reason);
    if (fault) document.body.dataset.state = "fault";
  }
}
