interface DriverError {
  code?: unknown;
  message?: string;
  detail?: string;
  driverError?: DriverError;
}

// PostgreSQL, MySQL, MongoDB and Prisma. sql.js gives only a message.
const CODES: unknown[] = ['23505', 'ER_DUP_ENTRY', 11000, 'P2002'];

/**
 * `undefined` unless the error is that of a unique index. Else the field that it is about, found by
 * its column or value, or `''` if the database names neither.
 */
export function duplicateField(
  thrown: unknown,
  values: Record<string, string>,
  columnOf: (field: string) => string,
): string | undefined {
  const error = (thrown as DriverError | null)?.driverError ?? (thrown as DriverError | null);
  const text = `${error?.message} ${error?.detail}`;
  if (!CODES.includes(error?.code) && !text.includes('UNIQUE constraint failed')) return undefined;
  const named = ([field, value]: [string, string]) =>
    [`.${columnOf(field)} `, `(${columnOf(field)})`, `=(${value})`, `'${value}'`].some((mark) =>
      text.includes(mark),
    );
  return Object.entries(values).find(named)?.[0] ?? '';
}
