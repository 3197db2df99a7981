// Keeps secrets off documents. Mongoose has no public way to do that to one that it has loaded, so its insides are used here.
import type { Connection, Schema } from 'mongoose';
import type { Row } from '../database.js';
import { conceal, isForeignSecret } from '../../../providers/foreign-secrets.js';
import { isPlainObject, type Fields, type UserModel } from './fields.js';
import { modelFor, slotsOf } from './relations.js';

interface Insides {
  _doc: Row;
  $__: { selected?: Row; exclude?: boolean | null; selectedIndex?: unknown };
  $$populatedVirtuals?: Row;
  $__schema: Schema;
  constructor: Partial<UserModel>;
  $ignore(path: string): void;
}

export const isDocument = (value: unknown): value is Insides =>
  (value as Partial<Insides> | null)?.$__ !== undefined;

/** A copy of a stored document that shares nothing with it which the app could change. */
export function copyWithout(value: unknown, paths: string[]): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return new Date(value);
  if (Array.isArray(value)) return value.map((item) => copyWithout(item, paths));
  if (!isPlainObject(value)) return value;
  const nested = paths.filter((path) => path.includes('.'));
  // "$*" stands for any key of a Map.
  const below = (key: string) =>
    nested.flatMap((path) =>
      [`${key}.`, '$*.'].flatMap((head) => (path.startsWith(head) ? path.slice(head.length) : [])),
    );
  const copy: Row = {};
  for (const key of Object.keys(value)) {
    if (paths.includes(key) || key === '__proto__') continue;
    copy[key] = copyWithout(value[key], nested.length > 0 ? below(key) : nested);
  }
  return copy;
}

/** In this user, and in every user of the same collection that was populated into it. */
export function hideSecrets(user: unknown, users: UserModel, fields: Fields): void {
  const seen = new Set<unknown>();
  const isOurs = (model: Partial<UserModel>) =>
    model.collection?.collectionName === users.collection.collectionName;

  function visit(value: unknown, db: Connection): void {
    if (typeof value !== 'object' || value === null || seen.has(value)) return;
    seen.add(value);
    if (!isDocument(value)) return itemsOf(value).forEach((one) => visit(one, db));
    if (isOurs(value.constructor)) {
      for (const path of fields.hidden) deselect(value, path);
      concealForeignSecrets(value._doc, fields);
    }
    for (const holder of [value._doc, value.$$populatedVirtuals]) {
      inSlots(holder, value.$__schema, value.constructor.db ?? db);
      visit(holder, value.constructor.db ?? db);
    }
  }

  // A plain object, as `lean` or a `transform` gives, is known only by the path that it was populated into.
  function inSlots(holder: unknown, schema: Schema, db: Connection): void {
    for (const slot of holder ? slotsOf(schema) : [])
      for (const one of slot.isData ? [] : plainAt(holder, slot.path))
        if (slot.schema && !slot.ref) inSlots(one, slot.schema, db);
        else inPlain(one, modelFor(slot.ref, db));
  }

  const stripped = new Set<Row>();
  /** Where the schema names no model, it may be a user, and so may anything in it. */
  function inPlain(row: Row, model: UserModel | undefined): void {
    if (stripped.has(row)) return;
    stripped.add(row);
    if (!model || isOurs(model)) {
      for (const names of fields.hidden.map((path) => path.split('.'))) {
        const name = names.pop()!;
        for (const holder of names.reduce<unknown[]>(valuesIn, [row]).filter(isPlainObject))
          delete holder[name];
      }
      concealForeignSecrets(row, fields);
    }
    if (model) inSlots(row, model.schema, model.db);
    else for (const one of plainAt(row, '$*')) inPlain(one, undefined);
  }

  visit(user, users.db);
}

function itemsOf(value: unknown): unknown[] {
  if (Array.isArray(value) || value instanceof Map) return [...value.values()];
  return isPlainObject(value) ? Object.values(value) : [];
}

/** The plain objects at a path. A document keeps a populated virtual under its whole name. */
function plainAt(holder: unknown, path: string): Row[] {
  const names = Object.hasOwn(holder as Row, path) ? [path] : path.split('.');
  return names.reduce(valuesIn, [holder]).filter(isPlainObject);
}

function valuesIn(holders: unknown[], name: string): unknown[] {
  return holders
    .flatMap((holder) => (name === '$*' ? itemsOf(holder) : isPlainObject(holder) ? [holder[name]] : []))
    .flat(Infinity);
}

export function concealForeignSecrets(values: Row, { kept }: Fields): void {
  for (const name of Object.keys(values))
    if (isForeignSecret(name) && !kept.includes(name)) conceal(values, name);
}

/** Leaves these paths out of a query, once the app's hooks have chosen its fields. Any earlier would clash with their choice. */
export function neverSelect(given: object, paths: string[]): void {
  const query = given as { _fields?: Row; _applyPaths?: () => void; selectedInclusively(): boolean };
  const applyPaths = query._applyPaths;
  query._applyPaths = () => {
    applyPaths?.call(query);
    const fields = (query._fields ??= {});
    for (const path of paths) delete fields[path];
    if (query.selectedInclusively()) return;
    // The server refuses a path beside one that holds it.
    const chosen = Object.keys(fields);
    for (const path of paths) if (!chosen.some((one) => path.startsWith(`${one}.`))) fields[path] = 0;
  };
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
