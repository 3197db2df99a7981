export const USERS = 100_000;
export const BROWSERS = 500;
export const PASSWORD = 'a-benchmark-password';
/** For the sections that do not measure hashing. */
export const CHEAP_COST = 4;

export const emailOf = (group, number) => `${group}-${number}@example.test`;

export const userOf = (id) => ({ id: Number(id), email: emailOf('user', id), name: `User ${id}` });

/** The users who log in, spread evenly over the table. */
export const browserIds = (users) => Array.from({ length: BROWSERS }, (_, at) => 1 + at * (users / BROWSERS));

/** For `X-Forwarded-For`, from the range that is reserved for benchmarks. */
export const addressOf = (number) => `198.18.${(number >> 8) & 255}.${number & 255}`;
