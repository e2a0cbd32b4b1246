"""What trees and networks share: running a method, and making a result of its plan."""
