import { HttpException } from '@nestjs/common';

/** The error of a database's client: `pg` gives a `code`, and `mysql2` an `errno` too. */
export interface ServerError {
  code?: unknown;
  errno?: number;
  message?: string;
  detail?: string;
}

/** Of a driver adapter of Prisma's. */
interface AdapterError {
  originalCode?: string;
  originalMessage?: string;
}

interface Wrapper extends ServerError {
  driverError?: ServerError;
  cause?: ServerError & AdapterError;
  /** Drizzle's. */
  params?: unknown;
  /** Prisma's. */
  meta?: {
    code?: string;
    message?: string;
    target?: string | string[];
    driverAdapterError?: { cause?: AdapterError };
  };
}

/** A library may have wrapped it. An `HttpException` is the app's own answer, whatever its cause. */
export function serverErrorOf(thrown: unknown): ServerError {
  if (thrown instanceof HttpException) return {};
  const error = (thrown ?? {}) as Wrapper;
  const { originalCode: code = error.meta?.code, originalMessage: message = error.meta?.message } =
    error.meta?.driverAdapterError?.cause ?? error.cause ?? {};
  if (code !== undefined) return { code, errno: Number(code), message };
  if (error.driverError) return error.driverError;
  return error.code === undefined && error.cause && (error.cause.code || error.params) ? error.cause : error;
}

/** Deadlocks and serialization failures, by PostgreSQL's codes and MySQL's numbers. The server has undone the statement. */
export const isConflict = isAmong('40001', '40P01', 1213, 1020);

/** For MySQL: text that the column's character set lacks, and (1292, 1525) a date or time that does not exist. */
export const isUnfitForMysql = isAmong(1267, 1270, 1271, 1292, 1300, 1525, 3854, 3988);

const hasForeignKeyCode = isAmong('23503', '23001', 'P2003', 1216, 1217, 1451, 1452);

export function breaksForeignKey(error: unknown): boolean {
  return (
    hasForeignKeyCode(error) || /FOREIGN KEY constraint failed/.test(String(serverErrorOf(error).message))
  );
}

/** Beside PostgreSQL's class 22: a `CHECK`, a value too big for an index, and MySQL's refusals in strict mode. */
const hasRefusalCode = isAmong('23514', '54000', 1264, 1265, 1366, 1406, 3819, 4025);

/** Whether a write failed because a column cannot hold its value. */
export function refusesValue(error: unknown): boolean {
  const { code, message = '' } = serverErrorOf(error);
  if (/^22[\dA-Z]{3}$/.test(String(code)) || message.includes('CHECK constraint failed')) return true;
  return hasRefusalCode(error) || isUnfitForMysql(error);
}

export const isMissingMysqlTable = isAmong(1146);

export const lacksPrivilege = isAmong(
  '42501',
  'ER_TABLEACCESS_DENIED_ERROR',
  'ER_DBACCESS_DENIED_ERROR',
  1142,
  1044,
);

/** MySQL has a number for a table, a server and a transaction, and InnoDB has two more. */
const hasReadOnlyCode = isAmong('25006', 1036, 1290, 1792, 1836, 1874);

export function isReadOnly(error: unknown): boolean {
  return hasReadOnlyCode(error) || String(serverErrorOf(error).message).includes('readonly database');
}

/** For the error of a unique index: its columns, or else its name. */
export function duplicateColumns(thrown: unknown): string[] | undefined {
  const { code: own, meta } = (thrown ?? {}) as Wrapper;
  // Prisma's Rust engine does not pass the server's error on.
  if (own === 'P2002' && !meta?.driverAdapterError) return [meta?.target ?? ''].flat().map(bareName);
  const { code, errno, message = '', detail = '' } = serverErrorOf(thrown);
  let names = /UNIQUE constraint failed: (?:index ')?([^'\n]*)/.exec(message)?.[1];
  if (code === '23505')
    names = (/\((.*?)\)=/.exec(detail) ?? /["«»]\s?([^"«»]*?)\s?["«»]/.exec(message))?.[1] ?? '';
  if (errno === 1062) names = /'([^']*)'$/.exec(message)?.[1] ?? '';
  return (names ?? (own === 'P2002' ? '' : undefined))?.split(', ').map(bareName);
}

/** Also of an index on `lower(email)`, which Prisma cuts short at the first bracket. */
function bareName(name: string): string {
  const inner = /^lower\(+([^:)]+)/i.exec(name)?.[1] ?? name;
  return inner.split('.').pop()!.replaceAll('"', '');
}

function isAmong(...codes: (string | number)[]): (error: unknown) => boolean {
  return (error) => {
    const { code, errno } = serverErrorOf(error);
    return codes.some((one) => one === code || one === errno);
  };
}
