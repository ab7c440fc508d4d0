// Arrow's IPC file format, which is also Feather version 2.
import * as arrow from "apache-arrow";
import { jsonText } from "../json-text.js";
import { RowGroups } from "./row-groups.js";
import { bytesOf, toCodes, toInt64, type TableColumn, type TableFormat } from "./table.js";

/** Hands over its bytes as they are made. The library's own queue takes no notice of a slow disk. */
class Encoder extends arrow.RecordBatchFileWriter {
  readonly chunks: Uint8Array[] = [];

  protected override _write(chunk: ArrayBufferView): this {
    this.chunks.push(bytesOf(chunk));
    this._position += chunk.byteLength;
    return this;
  }

  // The library leaves the schema to the footer, but the format wants it here too, and strict readers check.
  protected override _writeSchema(schema: arrow.Schema): this {
    return super._writeSchema(schema)._writeMessage(arrow.Message.from(schema));
  }
}

type Converter = (values: Float64Array) => arrow.Data;

function converter({ labels, whole }: TableColumn, id: number): Converter {
  if (whole) return (values) => arrow.makeData({ type: new arrow.Int64(), data: toInt64(values) });
  if (!labels) return (data) => arrow.makeData({ type: new arrow.Float64(), data });
  const indices = toCodes([], labels) instanceof Int8Array ? new arrow.Int8() : new arrow.Int32();
  const type = new arrow.Dictionary(new arrow.Utf8(), indices, id);
  const dictionary = arrow.vectorFromArray([...labels], new arrow.Utf8());
  return (values) => arrow.makeData({ type, dictionary, data: toCodes(values, labels) });
}

export const arrowFormat: TableFormat = (file, { about, shape }) => {
  const encoder = new Encoder();
  const drain = (): Promise<void> => file.write(encoder.chunks.splice(0));
  let converters: Converter[];
  let schema: arrow.Schema;
  const groups: RowGroups = new RowGroups((values, length) => {
    converters ??= groups.columns.map(converter);
    const children = converters.map((convert, i) => convert(values.subarray(i * length, (i + 1) * length)));
    schema ??= new arrow.Schema(
      children.map(({ type }, i) => new arrow.Field(groups.columns[i].name, type, false)),
      new Map([["liouville", jsonText({ ...about, shape })]]),
    );
    const type = new arrow.Struct(schema.fields);
    encoder.write(new arrow.RecordBatch(schema, arrow.makeData({ type, length, children })));
    return drain();
  });
  return {
    write: (rows) => groups.write(rows),
    async finish() {
      await groups.flush();
      encoder.finish();
      await drain();
    },
  };
};
