// Reads and writes any one field of a user, whatever its type.
import type { Document } from 'mongoose';
import type { Row } from '../database.js';
import { valuesAt, type Field, type Fields } from './fields.js';
import { isDocument } from './hiding.js';
import type { UserCollection } from './user-collection.js';
import { asId, assertValid, flagValueOf, storedFormOf } from './values.js';

/** `id` is Mongoose's text for `_id`, which is all that a user's JSON may have, unless the schema has such a field. */
export function idOf(user: object, fields: Fields | undefined): unknown {
  const { _id, id } = isDocument(user) ? user._doc : (user as Row);
  return asId(fields?.id, _id ?? (fields?.find('id') === fields?.id ? id : undefined));
}

/** Without getters, and the id in place of a populated document. `undefined` if the object leaves the field out. */
export function valueOn(user: object, { path }: Field): unknown {
  if (!isDocument(user)) return (user as Row)[path] === null ? null : valuesAt(user, path)[0];
  const document = user as unknown as Document;
  return document.populated(path) ?? document.get(path, null, { getters: false });
}

export async function readField(
  { fields, rows }: UserCollection,
  user: object,
  key: string,
): Promise<unknown> {
  const field = fields.require(key, 'column');
  const own = valueOn(user, field);
  return own === undefined ? rows.read(idOf(user, fields), field) : own;
}

export async function updateField(
  { fields, rows, model }: UserCollection,
  user: object,
  key: string,
  value: unknown,
): Promise<void> {
  const field = fields.require(key, 'column');
  const stored = value === null || value === undefined ? null : storedFormOf(model, field, value);
  assertValid(field, stored);
  await rows.update(idOf(user, fields), field, stored);
  // A default that Mongoose has filled in counts as a change, so the app's next `save()` would write it over ours.
  const document = user as Document;
  if (isDocument(user) && document.$isDefault(field.path)) document.unmarkModified(field.path);
}

export async function updateFlag(
  users: UserCollection,
  user: object,
  key: string,
  on: boolean,
): Promise<void> {
  const field = users.fields.require(key, 'column');
  const value = flagValueOf(field, on);
  if (value === null && on)
    throw new TypeError(`"${field.path}" has no value that means yes. Use a Boolean or a Date.`);
  await updateField(users, user, key, value);
  const document = user as Document;
  if (!isDocument(user)) Object.assign(user, key in user ? { [key]: value } : {});
  else if (document.isSelected(field.path)) document.set(field.path, value).unmarkModified(field.path);
}
