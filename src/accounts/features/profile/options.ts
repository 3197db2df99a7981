import type { Duration, GenericUser, UserCallback } from '../../../index.js';
import type { FieldOptions } from '../../core/definition/page.js';
import type { FieldErrors } from '../../core/definition/options.js';

export interface ProfileOptions {
  /** The columns that users may edit, beside their address. A plain name is a required text field. */
  fields?: readonly (string | FieldOptions)[];
  /** The app's own rules. `input` holds every field and `email`, as they would be after the change. */
  validate?: UserCallback<
    (input: Record<string, string>, user: GenericUser) => FieldErrors | void | Promise<FieldErrors | void>
  >;
  /** `false` keeps users from changing their address. Default: `true` if `mail` is set. */
  changeEmail?: boolean;
  /** Of the link to a new address. Default 60 minutes. */
  lifetime?: Duration;
}
