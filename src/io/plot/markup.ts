// The only place where text enters an SVG.

type Attributes = Readonly<Record<string, string | number | undefined>>;

export const FONT = "DejaVu Sans";
export const FONT_SIZE = 13;
export const INK = "#1a1a1a";
/** Pixels of a PNG, and of the images inside an SVG, for each unit of the drawing. */
export const DENSITY = 2;

/** XML has no way to write control codes or half a surrogate pair. */
function escape(content: string): string {
  return content.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " ").replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export const rounded = (value: number): number => Math.round(value * 100) / 100;

/** `children` is markup. */
export function element(name: string, attributes: Attributes, ...children: string[]): string {
  const pairs = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : ` ${key}="${typeof value === "number" ? rounded(value) : escape(value)}"`,
  );
  return `<${name}${pairs.join("")}${children.length > 0 ? `>${children.join("")}</${name}>` : "/>"}\n`;
}

export function text(content: string, x: number, y: number, attributes: Attributes = {}): string {
  return element("text", { x, y, ...attributes }, escape(content));
}

/** An estimate, for a viewer may set an SVG in another font. */
export function textWidth(content: string, size = FONT_SIZE): number {
  let ems = 0;
  for (const letter of content)
    ems += /[ .,:;()fijlrt⁰¹²³⁴-⁹⁻]/.test(letter) ? 0.38 : /[mwMW−×]/.test(letter) ? 0.88 : 0.64;
  return ems * size;
}

/** Text that is made smaller, and at last cut short, to fit a width. */
export function fittedText(
  content: string,
  x: number,
  y: number,
  room: number,
  size: number,
  rest: Attributes,
): string {
  const fitting = Math.max(9, Math.min(size, room / textWidth(content, 1)));
  const share = room / textWidth(content, fitting);
  const shown = share < 0.99 ? `${content.slice(0, content.length * share - 1)}…` : content;
  return text(shown, x, y, { "font-size": fitting, ...rest });
}
