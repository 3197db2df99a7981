import type { UserProvider } from '../../../index.js';

interface DriverError {
  code?: unknown;
  message?: string;
  detail?: string;
  /** TypeORM's. */
  driverError?: DriverError;
  /** Drizzle's, whose own message lists every value, and Mongoose's. */
  cause?: DriverError;
  params?: unknown;
  /** MongoDB's. */
  keyPattern?: object;
  /** Prisma's, whose message quotes the app's code. */
  meta?: {
    target?: string | string[];
    driverAdapterError?: { cause?: { originalMessage?: string; constraint?: { fields?: string[] } } };
  };
}

// PostgreSQL, MySQL, MongoDB and Prisma. sql.js gives only a message.
const CODES: unknown[] = ['23505', 'ER_DUP_ENTRY', 11000, 'P2002'];

/**
 * `undefined` unless the error is that of a unique index. Else the field that it is about, or `''` if nothing names one.
 * Where the provider cannot tell, we look in the error for a field's column or value.
 */
export function duplicateField(
  provider: UserProvider,
  thrown: unknown,
  values: Record<string, string>,
  columnOf: (field: string) => string,
): string | undefined {
  const column = provider.duplicateField?.(thrown);
  const known = column && Object.keys(values).find((field) => columnOf(field) === column);
  if (known) return known;
  const error = innermost(thrown ?? {});
  const text = textOf(error);
  const isDuplicate = CODES.includes(error.code) || text.includes('UNIQUE constraint failed');
  if (column === undefined && !isDuplicate) return undefined;
  const named = ([field, value]: [string, string]) => {
    const name = columnOf(field);
    // In a list of columns, at the end of an index's name, or by its value.
    const marks = [`.${name} `, `(${name})`, `, ${name})=`, `_${name}_key`, `_${name}_unique`];
    return [...marks, `=(${value})`, `'${value}'`].some((mark) => text.includes(mark));
  };
  const fields = Object.entries(values)
    .filter(named)
    .map(([field]) => field);
  // An index may have several, and the visitor chooses their order.
  return fields.includes('email') ? 'email' : (fields[0] ?? '');
}

/** Any other error with a cause is the app's own answer. */
function innermost(error: DriverError): DriverError {
  const isWrapper = error.params !== undefined || (error as Error).name === 'MongooseError';
  return error.driverError ?? (isWrapper ? error.cause : undefined) ?? error;
}

function textOf({ code, message, detail, keyPattern = {}, meta }: DriverError): string {
  const cause = meta?.driverAdapterError?.cause;
  const columns = [Object.keys(keyPattern), meta?.target ?? cause?.constraint?.fields ?? []].flat();
  const said = code === 'P2002' && meta ? cause?.originalMessage : `${message} ${detail}`;
  return `${said} ${columns.map((name) => `(${name.replaceAll('"', '')})`).join(' ')}`;
}
