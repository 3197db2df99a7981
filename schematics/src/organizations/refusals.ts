/** Each pattern's first group is a name that we would give. */
export function refuseTaken(texts: string[], ...patterns: RegExp[]): void {
  const name = patterns.flatMap((pattern) => texts.map((text) => pattern.exec(text)?.[1])).find(Boolean);
  if (name) throw refusal(`This app has ${name} already`);
}

export function unknownId(users: string): Error {
  return refusal(`Cannot tell the type of the one id of ${users}, which a membership refers to`);
}

function refusal(cause: string): Error {
  return new Error(
    `${cause}. Nothing was changed. Leave --organizations out, and see docs/organizations.md for the set-up by hand.`,
  );
}
