// Keeps secrets off documents. Mongoose has no public way to do that to one that it has loaded, so its insides are used here.
import type { Row } from '../database.js';
import { conceal, isForeignSecret } from '../../../providers/foreign-secrets.js';
import { isPlainObject, type Fields, type UserModel } from './fields.js';

interface Insides {
  _doc: Row;
  $__: { selected?: Row; exclude?: boolean | null; selectedIndex?: unknown };
  $$populatedVirtuals?: Row;
  constructor: Partial<UserModel>;
  $ignore(path: string): void;
}

export const isDocument = (value: unknown): value is Insides =>
  (value as Partial<Insides> | null)?.$__ !== undefined;

/** A copy of a stored document that shares nothing with it which the app could change. */
export function copyWithout(value: unknown, paths: string[]): unknown {
  if (value instanceof Date) return new Date(value);
  if (Array.isArray(value)) return value.map((item) => copyWithout(item, paths));
  if (!isPlainObject(value)) return value;
  // "$*" stands for any key of a Map.
  const below = (key: string) =>
    paths.flatMap((path) =>
      [`${key}.`, '$*.'].flatMap((head) => (path.startsWith(head) ? path.slice(head.length) : [])),
    );
  const kept = Object.entries(value).filter(([key]) => !paths.includes(key));
  return Object.fromEntries(
    kept.map(([key, inner]) => [key, typeof inner === 'object' ? copyWithout(inner, below(key)) : inner]),
  );
}

/** In this user, and in every user of the same collection that was populated into it. */
export function hideSecrets(
  value: unknown,
  collection: string,
  fields: Fields,
  seen = new Set<unknown>(),
): void {
  if (typeof value !== 'object' || value === null || seen.has(value)) return;
  seen.add(value);
  let inner: unknown[] = [];
  if (isDocument(value)) {
    if (value.constructor.collection?.collectionName === collection) {
      for (const path of fields.hidden) deselect(value, path);
      concealForeignSecrets(value, fields);
    }
    inner = [value._doc, value.$$populatedVirtuals];
  } else if (Array.isArray(value) || value instanceof Map) inner = [...value.values()];
  else if (isPlainObject(value)) inner = Object.values(value);
  for (const one of inner) hideSecrets(one, collection, fields, seen);
}

export function concealForeignSecrets(user: object, { kept }: Fields): void {
  const values = (user as Insides)._doc;
  for (const name of Object.keys(values))
    if (isForeignSecret(name) && !kept.includes(name)) conceal(values, name);
}

/** As if the query had not selected the path, so that `save()` neither demands it nor writes it. */
function deselect(document: Insides, path: string): void {
  const names = path.split('.');
  let holder: unknown = document._doc;
  while (names.length > 1 && isPlainObject(holder)) holder = holder[names.shift()!];
  if (isDocument(holder)) deselect(holder, names.join('.'));
  else if (isPlainObject(holder)) delete holder[names[0]!];

  const state = document.$__;
  const { [path]: _, ...others } = state.selected ?? {};
  state.exclude ??= true;
  state.selected = state.exclude ? { ...others, [path]: 0 } : others;
  state.selectedIndex = undefined;
  document.$ignore(path);
}
