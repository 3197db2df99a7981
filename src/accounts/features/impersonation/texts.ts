export const en = {
  'impersonation.banner': 'You are acting as {name}.',
  'impersonation.stop': 'Back to your account',
};

export const ja: typeof en = {
  'impersonation.banner': '{name} として代理ログインしています。',
  'impersonation.stop': '自分のアカウントに戻る',
};
