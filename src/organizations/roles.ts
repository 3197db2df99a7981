/** What each role may do to the others. A stored role that is not in the list ranks below them all. */
export class Roles {
  /** The highest first. */
  constructor(readonly all: readonly string[]) {}

  get owner(): string {
    return this.all[0]!;
  }

  get lowest(): string {
    return this.all.at(-1)!;
  }

  isAtLeast(role: string, minimum: string): boolean {
    return this.all.includes(minimum) && this.#rank(role) <= this.#rank(minimum);
  }

  /** Whether it may do anything to anybody else. */
  isManager(role: string): boolean {
    return role === this.owner || this.#rank(role) < this.all.length - 1;
  }

  /** Whether it may remove, or change the role of, somebody else who is an `other`. */
  manages(role: string, other: string): boolean {
    return role === this.owner || (this.isManager(role) && this.#rank(role) < this.#rank(other));
  }

  /** The roles that it may give to others, also by an invitation. */
  givenBy(role: string): string[] {
    return this.isManager(role) ? this.upTo(role) : [];
  }

  /** That role and those below it. */
  upTo(role: string): string[] {
    return this.all.slice(this.#rank(role));
  }

  #rank(role: string): number {
    const index = this.all.indexOf(role);
    return index < 0 ? this.all.length : index;
  }
}
