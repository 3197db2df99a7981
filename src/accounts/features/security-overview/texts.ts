export const en = {
  'securityOverview.title': 'Security overview',
  'securityOverview.intro':
    'All that can get into your account. A new password logs your other devices out. It does not stop what is marked, so remove any of that which is not yours.',
  'securityOverview.passwordSet': 'Set',
  'securityOverview.mailbox': 'Your mailbox',
  'securityOverview.mailboxIntro': 'Whoever reads {email} can have a link sent there that gets in.',
  'securityOverview.others': 'Other tokens',
  'securityOverview.columnToken': 'A token that {app} has given you',
  'securityOverview.issuer': 'Tokens from the login service that {app} uses',
  'securityOverview.link': 'See what a new password does not stop.',
};

export const ja: typeof en = {
  'securityOverview.title': 'セキュリティの概要',
  'securityOverview.intro':
    'アカウントに入れる手段の一覧です。パスワードを変更するとほかの端末はログアウトしますが、印の付いたものは使えるままです。心当たりのないものは削除してください。',
  'securityOverview.passwordSet': '設定済み',
  'securityOverview.mailbox': 'メールボックス',
  'securityOverview.mailboxIntro': '{email} のメールを読める人は、リンクを受け取ってアカウントに入れます。',
  'securityOverview.others': 'その他のトークン',
  'securityOverview.columnToken': '{app}が発行したトークン',
  'securityOverview.issuer': '{app}が利用するログインサービスのトークン',
  'securityOverview.link': 'パスワードの変更では止まらないものを確認する',
};
