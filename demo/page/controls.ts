// Lists and sliders. Those that change the study do so by changing its text.
import type { MethodInfo } from "liouville";
import type { Choice, Frame, Range } from "../protocol.js";
import { brief } from "../scale.js";
import { byId, create, setText } from "./dom.js";
import { parameterPath, valueIn, withValue } from "./study-text.js";

const MOST_PARAMETERS = 16;
const OWN_METHOD = "(the study's own)";
const NODES = ["method", "collocation", "nodes"];
const DERIVATIVES = ["method", "collocation", "derivatives"];
const MOST_NODES = 6;

export interface ControlTarget {
  readonly text: string;
  edit(text: string): void;
  choose(key: Choice["key"], value: string): void;
}

interface Slider {
  readonly label: string;
  readonly value: number;
  readonly range: Range;
  readonly step: number;
  set(value: number): void;
}

/** Each backend's own precision, which the other does not have. */
const ONLY = { gpu: "df64", cpu: "f64" } as const;

export class Controls {
  private sliders: Slider[] = [];
  private layout = "";
  private choices = "";

  constructor(private readonly target: ControlTarget) {
    for (const key of ["method", "backend", "precision"]) {
      const list = byId<HTMLSelectElement>(key);
      list.onchange = () => target.edit(withSetting(target.text, key, list.value));
    }
  }

  listMethods(methods: readonly MethodInfo[]): void {
    const groups = [...new Set(methods.map(({ family }) => family))].map((label) =>
      create(
        "optgroup",
        { label },
        ...methods.filter(({ family }) => family === label).map(({ name }) => new Option(name)),
      ),
    );
    byId("method").append(...groups);
    this.showSettings();
  }

  showSettings(): void {
    for (const key of ["method", "backend", "precision"]) {
      const [list, value = "auto"] = [byId<HTMLSelectElement>(key), valueIn(this.target.text, [key])];
      list.querySelector(".unlisted")?.remove();
      list.value = value === true ? OWN_METHOD : String(value);
      list.disabled = value === true;
      if (list.selectedIndex < 0)
        list.append(
          create("option", { className: "unlisted", selected: true }, value === true ? OWN_METHOD : String(value)),
        );
    }
  }

  show({ choices, parameters, nodes }: Frame, ranges: Readonly<Record<string, Range>>): void {
    this.showChoices(choices);
    const layout = JSON.stringify([this.target.text, parameters, nodes]);
    if (layout === this.layout) return;
    this.layout = layout;
    const named = Object.entries(parameters)
      .slice(0, MOST_PARAMETERS)
      .filter(([name]) => parameterPath(this.target.text, name));
    this.showSliders([
      ...(nodes ? this.nodeSliders(nodes) : []),
      ...named.map(([name, value]) => this.parameterSlider(name, value, ranges)),
    ]);
  }

  clear(): void {
    this.layout = "";
    this.showChoices([]);
    this.showSliders([]);
  }

  private showChoices(choices: readonly Choice[]): void {
    const description = JSON.stringify(choices.map(({ label, options }) => [label, options]));
    if (description !== this.choices) {
      this.choices = description;
      const lists = choices.map(({ key, label, options }) => {
        const list = create("select", { name: key }, ...options.map((option) => new Option(option, option)));
        list.onchange = () => this.target.choose(key, list.value);
        return create("label", {}, label, list);
      });
      byId("choices").replaceChildren(...lists);
    }
    byId("choices")
      .querySelectorAll("select")
      .forEach((list, i) => list !== document.activeElement && (list.value = choices[i].value));
  }

  private showSliders(sliders: Slider[]): void {
    const parent = byId("sliders");
    // Those before the first new one stay, since one of them may be in the visitor's hand.
    let kept = 0;
    while (kept < sliders.length && sliders[kept].label === this.sliders[kept]?.label) kept++;
    this.sliders = sliders;
    while (parent.children.length > kept) parent.lastChild?.remove();
    for (let i = kept; i < sliders.length; i++) parent.append(this.createSlider(i));
    parent.querySelectorAll("input").forEach((input, i) => {
      const { value, range, step } = sliders[i];
      // The one that is being moved is ahead of the picture.
      if (input === document.activeElement) return;
      Object.assign(input, { min: range[0], max: range[1], step });
      input.valueAsNumber = value;
      setText(input.nextElementSibling as HTMLElement, brief(value));
    });
  }

  private createSlider(i: number): HTMLElement {
    const { label } = this.sliders[i];
    const [input, shown] = [create("input", { type: "range", name: label }), create("span", { ariaHidden: "true" })];
    input.oninput = () => {
      setText(shown, brief(input.valueAsNumber));
      this.sliders[i].set(input.valueAsNumber);
    };
    return create("label", {}, create("span", {}, label), input, shown);
  }

  private parameterSlider(name: string, value: number, ranges: Readonly<Record<string, Range>>): Slider {
    const { target } = this;
    const old = this.sliders.find(({ label }) => label === name)?.range;
    const fitting = [Object.hasOwn(ranges, name) ? ranges[name] : undefined, old].find(
      (candidate) => candidate && candidate[0] <= value && value <= candidate[1],
    );
    const range = fitting ?? (value === 0 ? [-1, 1] : [Math.min(0, 2 * value), Math.max(0, 2 * value)]);
    const step = Number(`1e${Math.floor(Math.log10((range[1] - range[0]) / 50))}`);
    const set = (moved: number): void => {
      const path = parameterPath(target.text, name);
      if (path) target.edit(withValue(target.text, path, moved));
    };
    return { label: name, value, range, step, set };
  }

  private nodeSliders(nodes: readonly number[]): Slider[] {
    const { target } = this;
    const setNodes = (count: number): void => {
      const even = Array.from({ length: count }, (_, i) => Number(((i + 1) / count).toFixed(3)));
      target.edit(withValue(target.text, NODES, even));
    };
    const derivatives = valueIn(target.text, DERIVATIVES);
    const setDerivatives = (count: number): void => target.edit(withValue(target.text, DERIVATIVES, count));
    return [
      { label: "nodes", value: nodes.length, range: [1, Math.max(MOST_NODES, nodes.length)], step: 1, set: setNodes },
      ...(typeof derivatives === "number"
        ? [{ label: "derivatives", value: derivatives, range: [0, 2] as const, step: 1, set: setDerivatives }]
        : []),
      ...nodes.map((value, i): Slider => {
        const set = (moved: number): void => target.edit(withValue(target.text, [...NODES, i], moved));
        return { label: `node ${i + 1}`, value, range: [0, 1], step: 0.001, set };
      }),
    ];
  }
}

/** Sets a key, and gives up the other of backend and precision where the two would not go together. */
function withSetting(text: string, key: string, value: string): string {
  const changed = withValue(text, [key], value);
  const [backend, precision] = ["backend", "precision"].map((name) => valueIn(changed, [name]));
  const clash = (backend === "gpu" && precision === ONLY.cpu) || (backend === "cpu" && precision === ONLY.gpu);
  return clash && key !== "method"
    ? withValue(changed, [key === "backend" ? "precision" : "backend"], "auto")
    : changed;
}
