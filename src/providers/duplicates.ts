/** Of the columns of a unique index, the one that a duplicate is about: the address, which sign-up must not reveal, or else the last. */
export function mainOf(columns: string[]): string | undefined {
  return columns.find((name) => /e_?mail/i.test(name)) ?? columns.at(-1);
}
