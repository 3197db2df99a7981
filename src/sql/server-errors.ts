import { HttpException } from '@nestjs/common';

/** The error of a database's client: `pg` gives a `code`, and `mysql2` an `errno` too. */
export interface ServerError {
  code?: unknown;
  errno?: number;
  message?: string;
  detail?: string;
}

/** A library may have wrapped it, as `driverError` or as `cause`. An `HttpException` is the app's own answer, whatever its cause. */
export function serverErrorOf(thrown: unknown): ServerError {
  if (thrown instanceof HttpException) return {};
  const error = (thrown ?? {}) as ServerError & { driverError?: ServerError; cause?: ServerError };
  return error.driverError ?? (error.code === undefined && error.cause?.code ? error.cause : error);
}

/** Deadlocks and serialization failures, by PostgreSQL's codes and MySQL's numbers. The server has undone the statement. */
export const isConflict = isAmong('40001', '40P01', 1213, 1020);

/** For MySQL: text that the column's character set lacks, and (1292, 1525) a date or time that does not exist. */
export const isUnfitForMysql = isAmong(1267, 1270, 1271, 1292, 1300, 1525, 3854, 3988);

export const isMissingMysqlTable = isAmong(1146);

export const lacksPrivilege = isAmong('42501', 'ER_TABLEACCESS_DENIED_ERROR', 'ER_DBACCESS_DENIED_ERROR');

/** MySQL has a number for a table, a server and a transaction, and InnoDB has two more. */
const hasReadOnlyCode = isAmong('25006', 1036, 1290, 1792, 1836, 1874);

export function isReadOnly(error: unknown): boolean {
  return hasReadOnlyCode(error) || String(serverErrorOf(error).message).includes('readonly database');
}

/** For the error of a unique index: its columns, as far as it names them. MySQL names the index, often after its column. */
export function duplicateColumns(thrown: unknown): string[] | undefined {
  const { code, errno, message = '', detail = '' } = serverErrorOf(thrown);
  let names = /UNIQUE constraint failed: (.*)/.exec(message)?.[1];
  if (code === '23505') names = /\((.*?)\)=/.exec(detail)?.[1] ?? '';
  if (errno === 1062) names = /'([^']*)'$/.exec(message)?.[1] ?? '';
  return names?.split(', ').map((name) => name.split('.').pop()!.replaceAll('"', ''));
}

function isAmong(...codes: (string | number)[]): (error: unknown) => boolean {
  return (error) => {
    const { code, errno } = serverErrorOf(error);
    return codes.some((one) => one === code || one === errno);
  };
}
