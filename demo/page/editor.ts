// The study's editor. It is loaded after the first picture, being much larger than the rest of the page.
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { toml } from "@codemirror/legacy-modes/mode/toml";
import { setDiagnostics } from "@codemirror/lint";
import { Annotation } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import type { Span } from "./study-text.js";

const fromPage = Annotation.define<boolean>();

const highlighting = HighlightStyle.define([
  { tag: tags.comment, color: "var(--muted)" },
  { tag: tags.string, color: "var(--code-text)" },
  { tag: tags.number, color: "var(--code-number)" },
  { tag: tags.atom, color: "var(--accent)" },
]);

const language = StreamLanguage.define({
  ...toml,
  token(stream, state: { lhs: boolean; inString: boolean; inArray: number }) {
    // The mode does not see that a line has begun if it begins with a quoted key, and knows no exponents.
    if (stream.sol() && !state.inString && state.inArray === 0) state.lhs = true;
    if (!state.inString && !state.lhs && stream.match(/^[-+]?\d[\d_]*(\.[\d_]+)?(e[-+]?\d+)?/i)) return "number";
    return toml.token(stream, state);
  },
});

export class Editor {
  private readonly view: EditorView;

  constructor(parent: HTMLElement, text: string, onEdit: (text: string) => void) {
    const extensions = [
      history(),
      // Tab is not bound, so it leaves the editor as it would any other field.
      keymap.of([...defaultKeymap, ...historyKeymap]),
      language,
      syntaxHighlighting(highlighting),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "The study, in TOML" }),
      EditorView.updateListener.of(({ docChanged, transactions, state }) => {
        if (docChanged && !transactions.some((change) => change.annotation(fromPage))) onEdit(state.doc.toString());
      }),
    ];
    this.view = new EditorView({ parent, doc: text, extensions });
  }

  /** Replaces only what differs, so that the cursor and the scrolling stay. */
  setText(text: string): void {
    const old = this.view.state.doc.toString();
    if (old === text) return;
    let [from, kept] = [0, 0];
    while (from < old.length && old[from] === text[from]) from++;
    while (from + kept < Math.min(old.length, text.length) && old.at(-1 - kept) === text.at(-1 - kept)) kept++;
    const changes = { from, to: old.length - kept, insert: text.slice(from, text.length - kept) };
    this.view.dispatch({ changes, annotations: fromPage.of(true) });
  }

  mark(span: Span | undefined, message = ""): void {
    const { state } = this.view;
    const [from, to] = (span ?? []).map((at) => Math.min(at, state.doc.length));
    this.view.dispatch(setDiagnostics(state, span ? [{ from, to, severity: "error", message }] : []));
  }
}
