import type { UserProvider } from '../../../index.js';

interface DriverError {
  code?: unknown;
  message?: string;
  detail?: string;
  driverError?: DriverError;
}

// PostgreSQL, MySQL, MongoDB and Prisma. sql.js gives only a message.
const CODES: unknown[] = ['23505', 'ER_DUP_ENTRY', 11000, 'P2002'];

/**
 * `undefined` unless the error is that of a unique index. Else the field that it is about, or `''` if nothing names one.
 * Where the provider cannot tell, we look in the error's text for a field's column or value.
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
  const error = (thrown as DriverError | null)?.driverError ?? (thrown as DriverError | null);
  const text = `${error?.message} ${error?.detail}`;
  const isDuplicate = CODES.includes(error?.code) || text.includes('UNIQUE constraint failed');
  if (column === undefined && !isDuplicate) return undefined;
  const named = ([field, value]: [string, string]) =>
    [`.${columnOf(field)} `, `(${columnOf(field)})`, `=(${value})`, `'${value}'`].some((mark) =>
      text.includes(mark),
    );
  return Object.entries(values).find(named)?.[0] ?? '';
}
