import { randomUUID } from 'node:crypto';
import type { mongo, SchemaType } from 'mongoose';
import { RefusedValue, type Value } from '../../../contracts/app-table.js';
import { INTEGER, plainInteger, plainText } from '../../../providers/plain-ids.js';
import { tried } from '../../../support/tried.js';
import { plainOf } from '../users/plain-values.js';
import { assertValid, capacityOf, textOf } from '../users/values.js';

type Bson = typeof mongo;

export const NUMBERS = ['Number', 'Double', 'Int32', 'BigInt'];

const asNumber = (text: string) => (INTEGER.test(text) ? Number(text) : undefined);

/** By Mongoose's name for a type: the value that a text stands for. */
const FORMS: Record<string, (text: string, bson: Bson) => unknown> = {
  ObjectId: (text, bson) => bson.ObjectId.createFromHexString(text),
  Number: asNumber,
  Double: asNumber,
  Int32: asNumber,
  BigInt: (text, bson) => (INTEGER.test(text) ? bson.Long.fromString(text) : undefined),
  UUID: (text, bson) => new bson.UUID(text),
  Buffer: (text, bson) => new bson.Binary(Buffer.from(text, 'hex')),
  String: (text) => text,
};

/** A field of one of the app's collections: how its values are compared and written. */
export class Field {
  /** Mongoose's name for its type, if a schema tells us. */
  readonly kind?: string;

  /** `name` is the feature's. `holds` is the type of the id that it holds, or `true` if that is not known. */
  constructor(
    private readonly bson: Bson,
    readonly name: string,
    readonly path: string,
    private readonly type: SchemaType | undefined,
    private readonly holds?: string | true,
  ) {
    this.kind = [type?.instance, holds].find((one): one is string => typeof one === 'string' && one in FORMS);
  }

  /** A field of text may hold an id that is a number. */
  read(stored: unknown): Value {
    const plain = plainOf(stored);
    return NUMBERS.includes(String(this.holds)) ? plainInteger(String(plain)) : plain;
  }

  /** Each stored value that has this very text. Without a schema, it may be of any type. */
  formsOf(
    value: unknown,
    kinds = this.kind ? [this.kind] : ['ObjectId', 'Number', 'BigInt', 'UUID', 'String'],
  ): unknown[] {
    const text = plainText(value);
    if (text === undefined) return [];
    return kinds
      .map((kind) => tried(() => FORMS[kind]!(text, this.bson)))
      .filter((one) => textOf(one) === text);
  }

  /** The one in which we store it. `undefined` if the field cannot hold it. */
  stored(value: unknown): unknown {
    if (this.kind) return this.formsOf(value)[0];
    const own = typeof value === 'number' ? 'Number' : 'String';
    return this.formsOf(value, this.holds ? ['ObjectId', 'Number', own] : [own])[0];
  }

  /** As `stored`, for a write. A value that the schema refuses would make the app's own `save()` fail. */
  writable(value: unknown): unknown {
    const { type, path } = this;
    const stored = this.stored(value);
    if (stored === undefined) throw new RefusedValue(this.name, 'invalid');
    if (!type) return stored;
    const field = { path, type, aliases: [], isInList: false };
    if (typeof stored === 'string' && stored.length > capacityOf(field))
      throw new RefusedValue(this.name, 'tooLong', capacityOf(field));
    if (!tried(() => (assertValid(field, stored), true))) throw new RefusedValue(this.name, 'invalid');
    return stored;
  }

  /** `undefined` for a number, which we cannot choose. */
  newId(): unknown {
    const kind = this.kind ?? 'ObjectId';
    if (kind === 'ObjectId') return new this.bson.ObjectId();
    return this.stored(kind === 'Buffer' ? randomUUID().replaceAll('-', '') : randomUUID());
  }
}
