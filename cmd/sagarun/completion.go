package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func init() { register(completionCommand) }

func completionCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print the script with which a shell completes commands, saga names and ids",
		Example: `  source <(sagarun completion bash)
  sagarun completion zsh > "${fpath[1]}/_sagarun"
  sagarun completion fish > ~/.config/fish/completions/sagarun.fish
  sagarun completion powershell | Out-String | Invoke-Expression`,
		Args:              arguments("SHELL"),
		ValidArgs:         []string{"bash", "zsh", "fish", "powershell"},
		PersistentPreRunE: noSettings,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch root := cmd.Root(); args[0] {
			case "bash":
				return root.GenBashCompletionV2(a.out, true)
			case "zsh":
				return root.GenZshCompletion(a.out)
			case "fish":
				return root.GenFishCompletion(a.out, true)
			case "powershell":
				return root.GenPowerShellCompletionWithDesc(a.out)
			}
			return fmt.Errorf("there is no completion for %.40q; use bash, zsh, fish or powershell", args[0])
		},
	}
}
