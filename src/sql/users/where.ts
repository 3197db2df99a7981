import type { Bind, Database } from '../database.js';
import { spellingsOf } from '../../support/spelling.js';
import { isOperator, type Operator } from '../../providers/credentials.js';
import { binderOf, type Column } from './column.js';
import { isValueOf, parameterOf } from './values.js';

/** A piece of SQL whose parameters are bound as it is written out. */
export type Clause = (bind: Bind) => string;

export interface Match {
  where: Clause;
  /** Sorts a row spelt as typed before one that needed tidying. */
  rank?: Clause;
}

const COMPARISONS: Record<string, string> = {
  equal: '=',
  lessThan: '<',
  lessThanOrEqual: '<=',
  moreThan: '>',
  moreThanOrEqual: '>=',
};

/** Turns conditions into SQL. `null` stands for a condition that matches nobody. */
export class Where {
  constructor(
    private readonly db: Database,
    private readonly caseInsensitive: ReadonlySet<string>,
  ) {}

  ignoresCase(column: Column): boolean {
    return this.caseInsensitive.has(column.name);
  }

  /** For what a person typed. */
  forgiving(column: Column, value: unknown): Match | null {
    const ignoreCase = this.ignoresCase(column) && column.kind === 'text';
    const spellings = [value].flat().map(spellingsOf);
    const hasVariants = spellings.some((one) => new Set(one).size > 1);
    const holdsText = column.kind === 'text' || (column.kind === 'binary' && column.transformed);
    const exact = this.exact(column, value);
    if (isOperator(value) || !holdsText || !(hasVariants || ignoreCase)) return exact && { where: exact };

    // A value object may refuse the address as typed, and take it once it is tidied.
    const typed = exact ?? (column.transformed ? () => '1 = 0' : null);
    const tidied = this.exact(
      column,
      spellings.map((one) => one[1]),
    );
    if (!typed || !tidied) return exact && { where: exact };
    const all = [...new Set(this.parameters(column, [...new Set(spellings.flat())]))];
    const lowered = (bind: Bind) =>
      all.flatMap((one) => [`LOWER(${bind(one)})`, bind(String(one).toLowerCase())]);
    return {
      where: (bind) =>
        ignoreCase ? `LOWER(${column.sql}) IN (${lowered(bind).join(', ')})` : this.oneOf(column, all, bind),
      rank: (bind) => `CASE WHEN ${typed(bind)} THEN 0 WHEN ${tidied(bind)} THEN 1 ELSE 2 END`,
    };
  }

  exact(column: Column, value: unknown): Clause | null {
    if (isOperator(value)) return this.operator(column, value);
    const values: unknown[] = Array.isArray(value) ? value : [value];
    const parameters = values.every((one) => isValueOf(column, one)) ? this.parameters(column, values) : [];
    return parameters.length > 0 ? (bind) => this.oneOf(column, parameters, bind) : null;
  }

  oneOf(column: Column, parameters: unknown[], bind: Bind): string {
    const [operand, typed] = [this.operand(column), binderOf(column, bind, 'where')];
    return parameters.length === 1
      ? `${operand} = ${typed(parameters[0])}`
      : this.db.oneOf(operand, parameters, typed);
  }

  private parameters(column: Column, values: unknown[]): unknown[] {
    return values.map((value) => parameterOf(this.db, column, value)).filter((one) => one !== undefined);
  }

  /** As text, an enum or another type of PostgreSQL's compares with anything, without an error. */
  private operand(column: Column): string {
    return column.kind === 'other' && this.db.dialect === 'postgres' ? `${column.sql}::text` : column.sql;
  }

  private operator(column: Column, operator: Operator): Clause | null {
    const { type } = operator;
    const value: unknown = operator.child ?? operator.value;
    if (type === 'isNull') return () => `${column.sql} IS NULL`;
    if (type === 'in') return this.exact(column, value);
    if (type === 'not') {
      // The opposite of an unusable value would be everybody.
      const inner = this.exact(column, value);
      return inner && ((bind) => `NOT (${inner(bind)})`);
    }
    if (type === 'and') return all((value as unknown[]).map((one) => this.exact(column, one)));
    if (type === 'or') {
      const parts = (value as unknown[]).map((one) => this.exact(column, one)).filter((one) => one !== null);
      return parts.length > 0 ? (bind) => `(${parts.map((part) => part(bind)).join(' OR ')})` : null;
    }
    if (type === 'between') {
      const [from, to] = value as unknown[];
      return all([this.compare(column, '>=', from), this.compare(column, '<=', to)]);
    }
    if (type === 'like' || type === 'ilike') {
      const fold = (sql: string) => (type === 'ilike' ? `LOWER(${sql})` : sql);
      const operand =
        column.kind === 'native' ? this.operand({ ...column, kind: 'other' }) : this.operand(column);
      return typeof value === 'string' ? (bind) => `${fold(operand)} LIKE ${fold(bind(value))}` : null;
    }
    if (type === 'raw' && operator.getSql) {
      const sql = operator.getSql(column.sql);
      const named = operator.objectLiteralParameters ?? {};
      const expand = (bind: Bind) => (whole: string, name: string) =>
        Object.hasOwn(named, name) ? [named[name]].flat().map(bind).join(', ') : whole;
      return (bind) => `(${sql.replace(/(?<!:):(?:\.\.\.)?(\w+)/g, expand(bind))})`;
    }
    const sign = COMPARISONS[type];
    if (!sign)
      throw new TypeError(
        `The "${type}" operator on "${column.name}" is not supported. Use Raw((column) => …).`,
      );
    return this.compare(column, sign, value);
  }

  private compare(column: Column, sign: string, value: unknown): Clause | null {
    const parameter =
      (isValueOf(column, value) ? parameterOf(this.db, column, value) : undefined) ??
      (value instanceof Date ? this.db.date(value) : undefined);
    return parameter === undefined
      ? null
      : (bind) => `${this.operand(column)} ${sign} ${binderOf(column, bind, 'where')(parameter)}`;
  }
}

export function all(clauses: (Clause | null)[]): Clause | null {
  if (!clauses.every((clause) => clause !== null) || clauses.length === 0) return null;
  return (bind) => `(${clauses.map((clause) => clause(bind)).join(' AND ')})`;
}
