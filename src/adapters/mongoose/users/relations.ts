// What a schema says of the documents that can be populated into its own.
import type { Connection, PopulateOptions, Schema, SchemaType } from 'mongoose';
import { misconfigured } from '../../../support/errors.js';
import { tried } from '../../../support/tried.js';
import type { UserModel } from './fields.js';

/** A path or a virtual that may hold other documents. */
export interface Slot {
  path: string;
  /** Of subdocuments. */
  schema?: Schema;
  /** A model, its name, or a function that chooses one. */
  ref?: unknown;
  /** Whether an object there is the app's own data, as in a Mixed field. */
  isData?: boolean;
}

const slots = new WeakMap<Schema, Slot[]>();

/** With those of its discriminators. */
export function slotsOf(root: Schema): Slot[] {
  if (!slots.has(root)) {
    const schemas = [root, ...Object.values(root.discriminators ?? {})];
    slots.set(
      root,
      schemas.flatMap(({ paths, virtuals }) => [
        ...Object.entries(paths).map(([path, type]) => slotOf(path, type)),
        ...Object.entries(virtuals as Record<string, { options?: Record<string, unknown> }>).flatMap(
          ([path, { options = {} }]) =>
            options.ref || options.foreignField ? { path, ref: options.ref } : [],
        ),
      ]),
    );
  }
  return slots.get(root)!;
}

function slotOf(path: string, type: SchemaType): Slot {
  const item = type.instance === 'Array' && !type.schema ? type.getEmbeddedSchemaType() : undefined;
  const ref: unknown = type.options.ref;
  if (item) return { ...slotOf(path, item), ...(ref ? { ref, isData: false } : {}) };
  const isData = ['Mixed', 'Map', 'Union'].includes(type.instance) && !ref && !type.options.refPath;
  return { path, schema: type.schema, ref, isData };
}

/** `undefined` if it depends on the document, or is not registered. */
export function modelFor(ref: unknown, db: Connection): UserModel | undefined {
  if (typeof ref !== 'string')
    return (ref as UserModel | undefined)?.modelName ? (ref as UserModel) : undefined;
  // A connection from `useDb()` also has the models of the one that made it.
  const { _parent } = db as { _parent?: Connection };
  return (tried(() => db.model(ref)) as UserModel | undefined) ?? (_parent && modelFor(ref, _parent));
}

/** The `populate` option, or one inside it, as a list. */
export function populateList(given: unknown): PopulateOptions[] {
  return [given ?? []]
    .flat()
    .map((one) => (typeof one === 'string' ? { path: one } : one) as PopulateOptions);
}

/** A wrong path would fail only for users who exist, and so show who does. */
export function assertPopulates(model: UserModel, given: unknown, option: string): void {
  for (const one of populateList(given)) {
    if (typeof one?.path !== 'string') throw misconfigured(option, 'needs a path in each of its items.');
    for (const path of one.path.split(' ').filter(Boolean)) {
      const slot = slotAt(model.schema, path);
      if (!slot && (one.strictPopulate ?? model.base.get('strictPopulate')) !== false)
        throw misconfigured(option, `finds no path "${path}" in the model "${model.modelName}".`);
      const ref = one.model ?? slot?.ref;
      const target = modelFor(ref, (one as { connection?: Connection }).connection ?? model.db);
      if (target) assertPopulates(target, one.populate, option);
      else if (typeof ref === 'string')
        throw misconfigured(
          option,
          `needs the model "${ref}" for "${path}". Register it on the same connection.`,
        );
    }
  }
}

function slotAt(schema: Schema, path: string): Slot | undefined {
  for (const slot of slotsOf(schema)) {
    if (slot.path === path) return slot;
    if (!path.startsWith(`${slot.path}.`)) continue;
    const rest = path.slice(slot.path.length + 1).replace(/^(\d+|\$)\./, '');
    // Below anything but a subdocument, only the data can tell.
    const found = slot.schema ? slotAt(slot.schema, rest) : { path };
    if (found) return found;
  }
  return undefined;
}
