/** The command line asks for something that cannot be done. Only the message is printed, without a stack. */
export class UsageError extends Error {}
