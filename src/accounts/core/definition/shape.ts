type Scalar = 'string' | 'number' | 'boolean' | 'date' | 'object';

/** A JSON value: a scalar, a list of one shape, or an object. A `date` is text in ISO 8601, an `id` text or a number, and `object` is any object. */
export type Shape = Scalar | 'id' | `${Scalar} | null` | readonly [Shape] | Fields;

/** An object's fields by name. A name that ends in `?` may be missing, and `'*'` stands for any others. */
export interface Fields {
  readonly [name: string]: Shape;
}

/** @internal A shape as JSON Schema, in the dialect of OpenAPI 3.0. An object has no other fields unless it says so. */
export interface Schema {
  type?: 'string' | 'number' | 'integer' | 'boolean' | 'object' | 'array';
  format?: 'date-time';
  nullable?: true;
  enum?: (string | boolean)[];
  items?: Schema;
  maxItems?: 0;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: true | Schema;
  anyOf?: Schema[];
  /** The name of an object that is worth a type of its own. */
  title?: string;
  example?: string;
}

/** Under this key, a shape holds what the public notation cannot say. */
const MORE = Symbol('schema');
const more = (schema: Schema): Fields => ({ [MORE]: schema });

/** @internal */
export const INTEGER = more({ type: 'integer' });
/** @internal */
export const EMPTY_LIST = more({ type: 'array', items: {}, maxItems: 0 });
/** @internal Spread it into an object that may have more fields than it names. */
export const AND_OTHERS = { '*': 'string' } as const;

/** @internal Text, with an example. */
export const like = (example: string): Shape => more({ type: 'string', example });

/** @internal Exactly one of these values. */
export const oneOf = (...values: string[] | [boolean]): Shape =>
  more({ type: typeof values[0] === 'string' ? 'string' : 'boolean', enum: values });

/** @internal Any of these shapes. */
export const either = (...shapes: Shape[]): Shape => more(anyOf(shapes.map(schemaOf)));

/** @internal Its fields must be scalars or lists of them: that is all that every @nestjs/swagger can name. */
export const named = (title: string, fields: Fields): Fields => ({ ...fields, ...more({ title }) });

/** @internal Without repeats, and without a wrapper around a single schema. */
export function anyOf(schemas: Schema[]): Schema {
  const all = schemas.flatMap((schema) => schema.anyOf ?? schema);
  const distinct = [...new Map(all.map((schema) => [JSON.stringify(schema), schema])).values()];
  return distinct.length === 1 ? distinct[0]! : { anyOf: distinct };
}

const SCALARS = new Map<string, Schema>([
  ['string', { type: 'string' }],
  ['number', { type: 'number' }],
  ['boolean', { type: 'boolean' }],
  ['date', { type: 'string', format: 'date-time' }],
  ['object', { type: 'object', additionalProperties: true }],
]);

/** @internal Throws for what is no shape. */
export function schemaOf(shape: Shape): Schema {
  if (shape === 'id') return { anyOf: [{ type: 'string' }, { type: 'number' }] };
  if (typeof shape === 'string') {
    const scalar = SCALARS.get(shape.replace(/ \| null$/, ''));
    if (scalar) return { ...scalar, ...(shape.endsWith('null') && { nullable: true }) };
  } else if (Array.isArray(shape)) {
    if (shape.length === 1) return { type: 'array', items: schemaOf(shape[0] as Shape) };
  } else if (typeof shape === 'object' && shape !== null) return objectSchema(shape as Fields);
  throw new Error(
    `${JSON.stringify(shape)} is no shape. Use ${[...SCALARS.keys()].join(', ')}, id, a list of one shape, or an object of shapes.`,
  );
}

function objectSchema(fields: Fields): Schema {
  const own = (fields as { [MORE]?: Schema })[MORE];
  if (own?.type || own?.anyOf) return own;
  const entries = Object.entries(fields).filter(([name]) => name !== '*');
  const properties = entries.map(([name, shape]) => [name.replace(/\?$/, ''), schemaOf(shape)] as const);
  const required = entries.map(([name]) => name).filter((name) => !name.endsWith('?'));
  return {
    type: 'object',
    properties: Object.fromEntries(properties),
    ...(required.length > 0 && { required }),
    ...('*' in fields && { additionalProperties: true }),
    ...own,
  };
}
