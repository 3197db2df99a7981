import type { Schema } from '../definition/shape.js';

/** Keeps our names apart from those of the app's classes. */
const PREFIX = 'Accounts';

/** The named schemas of a document. @nestjs/swagger takes them only from classes, so each gets one. */
export class Models {
  readonly #classes = new Map<string, object>();
  readonly #used = new Set<object>();

  /** A copy of the schema, with a reference in place of each named part. */
  refer(schema: Schema): object {
    const { title, items, anyOf, properties } = schema;
    if (title) {
      const name = PREFIX + title;
      if (!this.#classes.has(name)) this.#classes.set(name, classOf(name, schema));
      this.#used.add(this.#classes.get(name)!);
      return { $ref: `#/components/schemas/${name}` };
    }
    const fields = Object.entries(properties ?? {}).map(([name, one]) => [name, this.refer(one)] as const);
    return {
      ...schema,
      ...(items && { items: this.refer(items) }),
      ...(anyOf && { anyOf: anyOf.map((one) => this.refer(one)) }),
      ...(properties && { properties: Object.fromEntries(fields) }),
    };
  }

  /** The classes that were referred to since the last call. */
  takeUsed(): object[] {
    const used = [...this.#used];
    this.#used.clear();
    return used;
  }
}

/** As if each field had `@ApiProperty()`. */
function classOf(name: string, { properties = {}, required = [] }: Schema): object {
  const model = Object.defineProperty(class {}, 'name', { value: name });
  const keys = Object.keys(properties).map((field) => `:${field}`);
  Reflect.defineMetadata('swagger/apiModelPropertiesArray', keys, model.prototype);
  for (const [field, schema] of Object.entries(properties)) {
    const options = { ...schema, required: required.includes(field) };
    Reflect.defineMetadata('swagger/apiModelProperties', options, model.prototype, field);
  }
  return model;
}
