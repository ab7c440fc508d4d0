// Scatter plots: of members, and of events.
import type { Events, Outcome } from "../../driver/outcome.js";
import type { Problem } from "../../driver/problem.js";
import type { EventRule } from "../../driver/events/plan.js";
import { CODE } from "../../driver/status.js";
import { StudyError } from "../../errors.js";
import { symbolsOf } from "../../formula/graph.js";
import type { Panel } from "../plot/figure.js";
import { Cloud } from "./cloud.js";
import { MemberColumns, type MemberColumn } from "./columns.js";
import {
  dimension,
  failureNote,
  refuse,
  requireAmong,
  sentences,
  wantsLog,
  type Picture,
  type Request,
} from "./picture.js";
import { gridAxes } from "./scan-axis.js";

/** `shown` has the column on x, the one that colours or groups the points, and one for each panel. */
function scatterPanels(
  request: Request,
  shown: readonly MemberColumn[],
  cloud: Cloud,
  paint?: "values" | "groups",
): Panel[] {
  const [x, colors, ...ys] = cloud.columns;
  const isLog = ({ log }: MemberColumn, values: Float64Array): boolean =>
    Boolean(log) && values.some((value) => value > 0);
  return ys.map((y, i) => ({
    x: dimension(request, "x", shown[0].label, isLog(shown[0], x)),
    y: dimension(request, "y", shown[i + 2].label, isLog(shown[i + 2], y)),
    color:
      paint === "values"
        ? dimension(request, "color", shown[1].label, isLog(shown[1], colors) || wantsLog(colors))
        : undefined,
    layers: [{ kind: "scatter", x, y, ...(paint && { [paint]: colors }) }],
  }));
}

export function scatterPicture(request: Request): Picture {
  refuse(request, "a scatter of members", "event");
  const columns = new MemberColumns(request.problem);
  const { inputs, result } = columns;
  // With two inputs, the result colours their plane.
  const plane = inputs.length === 2 && !request.x && !request.y;
  const x = request.x ? columns.find(request.x, "x") : (inputs[0] ?? columns.find("member", "x"));
  const ys = request.y?.map((name) => columns.find(name, "y")) ?? [plane ? inputs[1] : result];
  const color = request.color ? columns.find(request.color, "color") : plane ? result : undefined;
  const shown = [x, color ?? x, ...ys];
  const cloud = new Cloud(shown.length);
  let failed = 0;
  return {
    add(first, part) {
      failed += part.status.filter((status) => status > CODE.stopped).length;
      cloud.add(
        shown.map((column) => column.read(first, part)),
        (member) => part.status[member] <= CODE.stopped,
      );
    },
    figure: () => ({
      panels: scatterPanels(request, shown, cloud, color && "values"),
      note: sentences(
        cloud.note("members"),
        failureNote(failed, request.members.count),
        request.problem.ensemble.size === 1 && "To see the trajectory, add save = { count = 200 } to the study.",
      ),
    }),
  };
}

/** The states that tell points of a section apart: not the one that defines it, nor its momentum if others remain. */
function freeStates({ model }: Problem, { when }: EventRule): readonly string[] {
  const used = symbolsOf([when]);
  const fixed = model.states.filter((name) => used.has(name));
  if (fixed.length !== 1 || model.states.length === 1) return model.outputs;
  const at = model.states.indexOf(fixed[0]);
  const partner = model.kind === "first-order" ? at : (at + model.states.length / 2) % model.states.length;
  const left = model.outputs.filter((name) => name !== fixed[0]);
  return left.length > 2 ? left.filter((name) => name !== model.states[partner]) : left;
}

export function eventsPicture(request: Request): Picture {
  const { problem } = request;
  const { model } = problem;
  const rules = problem.events?.rules.filter(({ action }) => action !== "count") ?? [];
  if (rules.length === 0)
    throw new StudyError('the study has no event whose action is "record" or "stop".', { path: "--plot-kind" });
  const names = rules.map(({ name }) => name);
  const rule = request.event
    ? rules[names.indexOf(requireAmong(request.event, names, "event", "a recorded event"))]
    : (rules.find(({ action }) => action === "record") ?? rules[0]);
  const ofMembers = new MemberColumns(problem);
  const eventsOf = (part: Outcome): Events => part.events as Events;
  const find = (name: string, option: string): MemberColumn => {
    if (name === "t") return { name, label: name, read: (_, part) => eventsOf(part).t };
    if (model.outputs.includes(name)) return { name, label: name, read: (_, part) => eventsOf(part).states[name] };
    const column = ofMembers.find(name, option);
    const read: MemberColumn["read"] = (first, part) => {
      const values = column.read(first, part);
      return eventsOf(part).member.map((member) => values[member - first]);
    };
    return { ...column, read };
  };

  const free = freeStates(problem, rule);
  const scanned = gridAxes(problem).filter(({ name }) => model.parameters.includes(name));
  const bifurcates = scanned.length === 1 && scanned[0].count > 8;
  const across = request.x ?? (bifurcates ? scanned[0].name : free.length > 1 ? free[0] : "t");
  const position = model.states.indexOf(across);
  const conjugate =
    model.kind === "first-order" || position < 0 ? "" : model.states[position + model.states.length / 2];
  const up = free.includes(conjugate) ? conjugate : (free.find((name) => name !== across) ?? "t");
  const shown = [
    find(across, "x"),
    find(request.color ?? "member", "color"),
    ...(request.y ?? [up]).map((name) => find(name, "y")),
  ];
  const paint = request.color ? "values" : shown[0].input ? undefined : "groups";
  const cloud = new Cloud(shown.length);
  return {
    add(first, part) {
      const { event, names: all } = eventsOf(part);
      cloud.add(
        shown.map((column) => column.read(first, part)),
        (row) => all[event[row]] === rule.name,
      );
    },
    figure: () => ({
      panels: scatterPanels(request, shown, cloud, paint),
      note: sentences(
        rules.length > 1 && `Event: ${rule.name}.`,
        cloud.note("events"),
        paint === "groups" && request.members.count > 1 && "Colours tell members apart.",
      ),
    }),
  };
}
