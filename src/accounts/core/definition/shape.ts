type Scalar = 'string' | 'number' | 'boolean' | 'date' | 'object';

/** A JSON value: a scalar, a list of one shape, or an object. A `date` is text in ISO 8601, and `object` is any object. */
export type Shape = Scalar | `${Scalar} | null` | readonly [Shape] | Fields;

/** An object's fields by name. A name that ends in `?` may be missing. */
export interface Fields {
  readonly [name: string]: Shape;
}
