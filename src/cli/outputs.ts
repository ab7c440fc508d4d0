// What `run` and `merge` can make of the members. To add an output, add an entry to OUTPUTS.
import { StudyError } from "../errors.js";
import { jsonText } from "../io/json-text.js";
import { isStandardOutput } from "../io/output-file.js";
import { eventRows, memberRows, savedRows } from "../io/tables/outcome-rows.js";
import { bodies } from "./bodies-output.js";
import { tableOutput, type OutputKind } from "./output.js";
import { plot } from "./plot-output.js";
import { histograms, statistics } from "./statistics-output.js";
import { formatSummary, Ranges } from "./summary.js";

const members: OutputKind = {
  options: [["--out <file>", 'a row for each member, as .csv, .json, .npz or .arrow; "-" is CSV on standard output']],
  open: (context) => tableOutput(context, "out", memberRows, []),
};

const saved: OutputKind = {
  options: [["--saved <file>", "a row for each member and save time"]],
  open(context) {
    const { saves, statistics: plan } = context.problem;
    if (context.flags.saved === undefined) return undefined;
    if (!saves) throw new StudyError("--saved needs save times, such as save = { count = 100 }.");
    if (plan?.keepSaved === false)
      throw new StudyError(
        "statistics take the place of saved states. For --saved too, set statistics.keepSaved = true.",
      );
    return tableOutput(context, "saved", savedRows, [saves.count]);
  },
};

const events: OutputKind = {
  options: [["--events <file>", "a row for each recorded event"]],
  open(context) {
    if (context.flags.events !== undefined && !context.problem.events?.capacity)
      throw new StudyError(
        '--events needs an event whose action is "record" or "stop", as in [events.NAME] when = "x".',
      );
    return tableOutput(context, "events", eventRows);
  },
};

const report: OutputKind = {
  options: [["--report <file>", "how the run went, as JSON"]],
  async open({ file, inputs }) {
    const target = await file("report");
    if (!target) return undefined;
    return {
      begin() {},
      write() {},
      finish: ({ run, verification }) => target.write(`${jsonText({ run, verification, inputs }, 2)}\n`),
    };
  },
};

const summary: OutputKind = {
  options: [["--quiet", "print no progress and no summary"]],
  open({ flags }) {
    if (flags.out !== undefined || flags.quiet) return undefined;
    const ranges = new Ranges();
    // It must not get into a table that goes to standard output.
    const print = Object.values(flags).some(isStandardOutput) ? console.error : console.log;
    return {
      begin: () => ranges.begin(),
      write: (first, part) => ranges.write(first, part),
      announce: (result) => print(formatSummary(result, ranges)),
    };
  },
};

export const OUTPUTS: readonly OutputKind[] = [
  members,
  saved,
  bodies,
  events,
  statistics,
  histograms,
  plot,
  report,
  summary,
];
