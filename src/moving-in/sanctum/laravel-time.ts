import { misconfigured } from '../../support/errors.js';

const TIME = /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(?:\.\d+)?(Z|[+-]\d\d(?::\d\d)?)?$/;

/** Laravel stores a time as the text that a clock in the app's time zone shows. */
export class LaravelTime {
  readonly #clock: Intl.DateTimeFormat;

  constructor(timeZone: string, option: string) {
    try {
      const [year, two] = ['numeric', '2-digit'] as const;
      const parts = { year, month: two, day: two, hour: two, minute: two, second: two };
      this.#clock = new Intl.DateTimeFormat('en-US', { ...parts, hourCycle: 'h23', timeZone });
    } catch {
      throw misconfigured(
        option,
        `is no time zone. Give the "timezone" of config/app.php, such as 'Asia/Tokyo'.`,
      );
    }
  }

  write(time: number): string {
    const { year, month, day, hour, minute, second } = Object.fromEntries(
      this.#clock.formatToParts(time).map(({ type, value }) => [type, value]),
    );
    return `${year!.padStart(4, '0')}-${month}-${day} ${hour}:${minute}:${second}`;
  }

  /** Text that is not a time counts as long ago, so that a token with such an expiry is dead. */
  read(text: string): number {
    const [, day, time, zone] = TIME.exec(text) ?? [];
    const shown = Date.parse(`${day}T${time}${zone?.length === 3 ? `${zone}:00` : (zone ?? 'Z')}`);
    if (zone || Number.isNaN(shown)) return shown || 0;
    const offsetAt = (at: number) => Date.parse(`${this.write(at).replace(' ', 'T')}Z`) - at || 0;
    // Twice, because the offset may change between the first guess and the time itself.
    return shown - offsetAt(shown - offsetAt(shown));
  }
}
