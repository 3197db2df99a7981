/** What every provider takes. */
export interface ProviderOptions {
  clientId: string;
  /** The provider's name as people read it, such as on a button. */
  label?: string;
  /** Asked for besides those that a login needs. */
  scopes?: readonly string[];
  /** More parameters for the provider's login page, such as `{ prompt: 'select_account' }`. */
  params?: Readonly<Record<string, string>>;
  /** For a provider whose callback is not where the others' are. */
  callbackUrl?: string;
}
