import { isScalar } from '../../../providers/credentials.js';
import { toUserKey } from '../../../providers/user-key.js';
import type { Row } from '../database.js';
import { tried } from '../../../support/tried.js';
import { DATE_NAME, isTruth } from '../../../providers/truth.js';
import { isPlainObject, type Field, type UserModel } from './fields.js';

const NUMBER = /^-?\d{1,40}(\.\d{1,40})?$/;
/** The text that may stand for a value of each type. Mongoose's own casts take much more, such as "" or "0x1" for a number. */
const SPELLINGS: Record<string, RegExp> = {
  Number: NUMBER,
  Double: NUMBER,
  Decimal128: NUMBER,
  Int32: /^-?\d{1,10}$/,
  BigInt: /^-?\d{1,19}$/,
  Boolean: /^(true|false|1|0)$/,
  ObjectId: /^[\da-f]{24}$/i,
  Date: /^\d{4}-\d\d-\d\d([T ][\d:.]+(Z|[+-][\d:]+)?)?$/,
};
/** Mongoose's own validators. An app's may be slow, or need the rest of the document. */
const VALIDATORS = ['minlength', 'enum', 'min', 'max', 'regexp'];

/** What to compare the field with, after its setters, or `undefined` if it cannot hold the value. */
export function storedFormOf(model: UserModel, { type }: Field, value: unknown): unknown {
  if (!canHold(type.instance, value)) return undefined;
  const caster = type as unknown as { setters: unknown[]; castForQuery(...given: unknown[]): unknown };
  // As in a query of the app's, a setter's `this` is a query.
  const query = caster.setters.length > 0 ? model.find() : undefined;
  const stored = tried(() => caster.castForQuery(null, value, query));
  return isPlainObject(stored) || Array.isArray(stored) ? undefined : (stored ?? undefined);
}

function canHold(instance: string, value: unknown): boolean {
  if (value instanceof Date) return instance === 'Date' && !Number.isNaN(value.getTime());
  if (value instanceof Uint8Array) return ['Buffer', 'UUID'].includes(instance);
  // An ObjectId and its like. A request body can hold `_bsontype`, but no instance of a class.
  if (!isScalar(value)) return !isPlainObject(value) && (value as Row | undefined)?._bsontype !== undefined;
  // Half a surrogate pair would be replaced on the way.
  if (/[\0\p{Surrogate}]/u.test(String(value))) return false;
  if (typeof value === 'boolean' && instance === 'String') return false;
  return SPELLINGS[instance]?.test(String(value)) ?? true;
}

/** The text of a stored value, or of one on a document. `null` if it has none. */
export function textOf(value: unknown): string | null {
  if (isScalar(value)) return String(value);
  const binary = value as Bytes | null | undefined;
  // Mongoose 8 keeps a UUID in a Buffer, with `_subtype`.
  if (binary?._subtype === 4) return textOf(binary.toBSON());
  if (binary?.sub_type === 4) return binary.toUUID().toHexString();
  return toUserKey(binary?._bsontype === 'Binary' ? binary.buffer : value)?.slice(1) ?? null;
}

interface Bytes {
  _bsontype?: string;
  sub_type?: number;
  _subtype?: number;
  buffer: unknown;
  toBSON(): unknown;
  toUUID(): { toHexString(): string };
}

/** A UUID as its text, so that a user has the same records under Mongoose 8 and 9. */
export function asId(field: Field | undefined, id: unknown): unknown {
  return field?.type.instance === 'UUID' ? textOf(id) : id;
}

/** What to store to turn the field on or off. For a date, that is now or nothing. */
export function flagValueOf({ path, type }: Field, on: boolean): unknown {
  const labels = (type as { enumValues?: unknown[] }).enumValues ?? [];
  if (labels.length > 0) return labels.find((label) => isTruth(label) === on) ?? null;
  if (type.instance === 'Boolean') return on;
  if (type.instance !== 'Date' && !DATE_NAME.test(path)) return Number(on);
  if (!on) return null;
  return type.instance === 'String'
    ? new Date().toISOString()
    : type.instance === 'Number'
      ? Date.now()
      : new Date();
}

/** How many characters the field's `maxlength` allows. */
export function capacityOf({ type }: Field): number {
  const limit = type.validators.find((one) => one.type === 'maxlength') as { maxlength?: number } | undefined;
  return limit?.maxlength ?? Infinity;
}

/** Accounts knows these words, and those of `assertValid`, and shows them as a refusal of the form's field. */
export function assertFits(field: Field, stored: unknown): void {
  if (typeof stored === 'string' && stored.length > capacityOf(field))
    throw new Error(
      `The field "${field.path}" holds ${capacityOf(field)} characters, too few for this value, so nothing was written.`,
    );
}

/** A value that the schema refuses would make the app's own `save()` of this user fail. */
export function assertValid({ path, type }: Field, stored: unknown): void {
  const refuses = ({ type: name = '', validator }: (typeof type.validators)[number]) =>
    VALIDATORS.includes(name) && !validator?.(stored);
  // A function decides by the rest of the document.
  const { isRequired, originalRequiredValue } = type as {
    isRequired?: boolean;
    originalRequiredValue?: unknown;
  };
  const isMissing =
    isRequired && typeof originalRequiredValue !== 'function' && (stored === null || stored === '');
  const broken = stored === undefined ? 'type' : isMissing ? 'required' : type.validators.find(refuses)?.type;
  if (broken === undefined) return;
  throw new Error(
    `This value is out of range for the "${broken}" of the field "${path}", so nothing was written.`,
  );
}
